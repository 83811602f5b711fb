/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Use libcrypto's deprecated low-level functions. The EVP interface allocates whenever a hash state
 * is copied, which a worker must not do.
 */
#define OPENSSL_SUPPRESS_DEPRECATED

#include "crypto/hmac.h"

#include <openssl/crypto.h>

#include "wire/stamp.h"
#include "wire/tlv.h"

/* RFC 2104. */
#define INNER_PAD 0x36
#define OUTER_PAD 0x5c

_Static_assert(SHA_CBLOCK == 64, "both hashes use the same pads");
_Static_assert(SHA256_CBLOCK == 64, "both hashes use the same pads");

/* The blocks with which the inner and the outer hash begin. */
struct pads {
	uint8_t inner[SHA256_CBLOCK];
	uint8_t outer[SHA256_CBLOCK];
};

/* The secret must be no longer than a block. The caller wipes the pads. */
static void
make_pads(struct pads *pads, const uint8_t *secret, size_t length)
{
	memset(pads->inner, INNER_PAD, sizeof(pads->inner));
	memset(pads->outer, OUTER_PAD, sizeof(pads->outer));
	for (size_t i = 0; i < length; i++) {
		pads->inner[i] ^= secret[i];
		pads->outer[i] ^= secret[i];
	}
}

void
hmac_key_init(struct hmac_key *key, const uint8_t *secret, size_t length)
{
	uint8_t digest[SHA256_DIGEST_LENGTH];
	struct pads pads;

	if (length > SHA256_CBLOCK) {
		SHA256(secret, length, digest);
		secret = digest;
		length = sizeof(digest);
	}
	make_pads(&pads, secret, length);
	SHA256_Init(&key->inner);
	SHA256_Update(&key->inner, pads.inner, sizeof(pads.inner));
	SHA256_Init(&key->outer);
	SHA256_Update(&key->outer, pads.outer, sizeof(pads.outer));
	explicit_bzero(&pads, sizeof(pads));
	explicit_bzero(digest, sizeof(digest));
}

void
hmac_sign(const struct hmac_key *key, const void *head, size_t head_length, const void *tail,
	  size_t tail_length, uint8_t *mac)
{
	uint8_t digest[SHA256_DIGEST_LENGTH];
	SHA256_CTX state = key->inner;

	SHA256_Update(&state, head, head_length);
	SHA256_Update(&state, tail, tail_length);
	SHA256_Final(digest, &state);
	state = key->outer;
	SHA256_Update(&state, digest, sizeof(digest));
	SHA256_Final(digest, &state);
	memcpy(mac, digest, HMAC_LEN);
}

void
hmac_sign_base(const struct hmac_key *key, uint8_t *payload)
{
	hmac_sign(key, payload, STAMP_AUTH_HMAC, payload, 0, payload + STAMP_AUTH_HMAC);
}

bool
hmac_verify_base(const struct hmac_key *key, const uint8_t *payload)
{
	uint8_t mac[HMAC_LEN];

	hmac_sign(key, payload, STAMP_AUTH_HMAC, payload, 0, mac);
	return CRYPTO_memcmp(mac, payload + STAMP_AUTH_HMAC, HMAC_LEN) == 0;
}

void
hmac_sign_tlvs(const struct hmac_key *key, uint8_t *payload, size_t base_length, size_t tlv_offset)
{
	hmac_sign(key, payload, sizeof(uint32_t), payload + base_length, tlv_offset - base_length,
		  payload + tlv_offset + TLV_HEADER_LEN);
}

bool
hmac_verify_tlvs(const struct hmac_key *key, const uint8_t *payload, size_t base_length,
		 size_t tlv_offset)
{
	uint8_t mac[HMAC_LEN];

	hmac_sign(key, payload, sizeof(uint32_t), payload + base_length, tlv_offset - base_length,
		  mac);
	return CRYPTO_memcmp(mac, payload + tlv_offset + TLV_HEADER_LEN, HMAC_LEN) == 0;
}

void
hmac_sha1_key_init(struct hmac_sha1_key *key, const uint8_t secret[HMAC_SHA1_KEY_LEN])
{
	struct pads pads;

	make_pads(&pads, secret, HMAC_SHA1_KEY_LEN);
	SHA1_Init(&key->inner);
	SHA1_Update(&key->inner, pads.inner, sizeof(pads.inner));
	SHA1_Init(&key->outer);
	SHA1_Update(&key->outer, pads.outer, sizeof(pads.outer));
	explicit_bzero(&pads, sizeof(pads));
}

void
hmac_sha1_sign(const struct hmac_sha1_key *key, const void *head, size_t head_length,
	       const void *tail, size_t tail_length, uint8_t *mac)
{
	uint8_t digest[SHA_DIGEST_LENGTH];
	SHA_CTX state = key->inner;

	SHA1_Update(&state, head, head_length);
	SHA1_Update(&state, tail, tail_length);
	SHA1_Final(digest, &state);
	state = key->outer;
	SHA1_Update(&state, digest, sizeof(digest));
	SHA1_Final(digest, &state);
	memcpy(mac, digest, HMAC_LEN);
}

bool
hmac_sha1_verify(const struct hmac_sha1_key *key, const void *head, size_t head_length,
		 const void *tail, size_t tail_length, const uint8_t *mac)
{
	uint8_t expected[HMAC_LEN];

	hmac_sha1_sign(key, head, head_length, tail, tail_length, expected);
	return CRYPTO_memcmp(expected, mac, HMAC_LEN) == 0;
}
