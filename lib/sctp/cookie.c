/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/cookie.h"

#include "crypto/primitives.h"

#define FIXED_LEN offsetof(struct sctp_cookie, peer.addresses)

_Static_assert(FIXED_LEN == 40, "padding in a cookie would leak the stack");

void
sctp_secret_init(struct sctp_secret *secret, const uint8_t seed[SCTP_SEED_LEN])
{
	hmac_key_init(&secret->key, seed, SCTP_SEED_LEN);
	secret->draws = 0;
}

uint64_t
sctp_secret_draw(struct sctp_secret *secret)
{
	uint8_t digest[HMAC_LEN];

	/* The counter is shorter than any cookie, so a number drawn is never a cookie's HMAC. */
	secret->draws++;
	hmac_sign(&secret->key, &secret->draws, sizeof(secret->draws), "", 0, digest);
	uint64_t number = load64(digest);

	return number | ((uint32_t)number == 0);
}

static void
sign(const struct sctp_secret *secret, const void *cookie, size_t length,
     const struct sctp_packet *packet, uint8_t *digest)
{
	const struct sctp_path *path = packet->path;
	const struct {
		struct ip_addr local, remote;
		uint32_t ports[4]; /* the last one fills what could be padding */
	} ends = {path->local,
		  path->remote,
		  {packet->local_port, packet->remote_port, path->local_udp_port}};

	hmac_sign(&secret->key, &ends, sizeof(ends), cookie, length, digest);
}

void
sctp_cookie_build(struct sctp_builder *builder, const struct sctp_secret *secret,
		  const struct sctp_cookie *cookie, const struct sctp_packet *init)
{
	size_t length = FIXED_LEN + cookie->peer.address_count * sizeof(struct ip_addr);
	uint8_t *value = sctp_build_item(builder, PARAMETER_COOKIE, NULL, length + HMAC_LEN);

	memcpy(value, cookie, length);
	sign(secret, cookie, length, init, value + length);
}

bool
sctp_cookie_open(struct sctp_cookie *cookie, const struct sctp_secret *secret,
		 const struct sctp_packet *packet)
{
	const struct sctp_item *chunk = &packet->first;
	uint8_t digest[HMAC_LEN];

	if (chunk->length < FIXED_LEN + HMAC_LEN || chunk->length > sizeof(*cookie) + HMAC_LEN)
		return false;
	size_t length = chunk->length - HMAC_LEN;

	sign(secret, chunk->value, length, packet, digest);
	if (!crypto_equal(digest, chunk->value + length, HMAC_LEN))
		return false;
	memset(cookie, 0, sizeof(*cookie));
	memcpy(cookie, chunk->value, length);
	return true;
}
