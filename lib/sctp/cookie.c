/* SPDX-License-Identifier: BSD-3-Clause */
/* The EVP interface allocates whenever a state is copied, which a worker must not do. */
#define OPENSSL_SUPPRESS_DEPRECATED

#include "sctp/cookie.h"

#include <openssl/crypto.h>

#define FIXED_LEN offsetof(struct sctp_cookie, peer.addresses)

_Static_assert(FIXED_LEN == 40, "padding in a cookie would leak the stack");

/* Ends the HMAC of what `state` has taken in. */
static void
finish(const struct sctp_secret *secret, SHA256_CTX *state, uint8_t digest[SHA256_DIGEST_LENGTH])
{
	SHA256_CTX outer = secret->key.outer;

	SHA256_Final(digest, state);
	SHA256_Update(&outer, digest, SHA256_DIGEST_LENGTH);
	SHA256_Final(digest, &outer);
}

void
sctp_secret_init(struct sctp_secret *secret, const uint8_t seed[SCTP_SEED_LEN])
{
	hmac_key_init(&secret->key, seed, SCTP_SEED_LEN);
	secret->draws = 0;
}

uint64_t
sctp_secret_draw(struct sctp_secret *secret)
{
	uint8_t digest[SHA256_DIGEST_LENGTH];
	SHA256_CTX state = secret->key.inner;

	/* Shorter than any cookie, so that a draw is never a cookie's signature. */
	secret->draws++;
	SHA256_Update(&state, &secret->draws, sizeof(secret->draws));
	finish(secret, &state, digest);
	uint64_t number = load64(digest);

	return number | ((uint32_t)number == 0);
}

static void
sign(const struct sctp_secret *secret, const void *cookie, size_t length,
     const struct sctp_packet *packet, uint8_t digest[SHA256_DIGEST_LENGTH])
{
	const struct sctp_path *path = packet->path;
	const uint16_t ports[] = {packet->local_port, packet->remote_port, path->local_udp_port};
	SHA256_CTX state = secret->key.inner;

	SHA256_Update(&state, &path->local, sizeof(path->local));
	SHA256_Update(&state, &path->remote, sizeof(path->remote));
	SHA256_Update(&state, ports, sizeof(ports));
	SHA256_Update(&state, cookie, length);
	finish(secret, &state, digest);
}

void
sctp_cookie_build(struct sctp_builder *builder, const struct sctp_secret *secret,
		  const struct sctp_cookie *cookie, const struct sctp_packet *init)
{
	size_t length = FIXED_LEN + cookie->peer.address_count * sizeof(struct ip_addr);
	uint8_t *value = sctp_build_item(builder, PARAMETER_COOKIE, NULL, length + HMAC_LEN);
	uint8_t digest[SHA256_DIGEST_LENGTH];

	sign(secret, cookie, length, init, digest);
	memcpy(value, cookie, length);
	memcpy(value + length, digest, HMAC_LEN);
}

bool
sctp_cookie_open(struct sctp_cookie *cookie, const struct sctp_secret *secret,
		 const struct sctp_packet *packet)
{
	const struct sctp_item *chunk = &packet->first;
	uint8_t digest[SHA256_DIGEST_LENGTH];

	if (chunk->length < FIXED_LEN + HMAC_LEN || chunk->length > sizeof(*cookie) + HMAC_LEN)
		return false;
	size_t length = chunk->length - HMAC_LEN;

	sign(secret, chunk->value, length, packet, digest);
	if (CRYPTO_memcmp(digest, chunk->value + length, HMAC_LEN) != 0)
		return false;
	memset(cookie, 0, sizeof(*cookie));
	memcpy(cookie, chunk->value, length);
	return true;
}
