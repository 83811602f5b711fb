/* SPDX-License-Identifier: BSD-3-Clause */
/* The EVP interface allocates whenever a state is copied, which a worker must not do. */
#define OPENSSL_SUPPRESS_DEPRECATED

#include "crypto/hmac.h"

#include <openssl/crypto.h>

#include "wire/stamp.h"
#include "wire/tlv.h"

/* RFC 2104. */
#define INNER_PAD 0x36
#define OUTER_PAD 0x5c

static void
start_with_pad(SHA256_CTX *state, const uint8_t *block, uint8_t pad)
{
	uint8_t padded[SHA256_CBLOCK];

	for (size_t i = 0; i < sizeof(padded); i++)
		padded[i] = block[i] ^ pad;
	SHA256_Init(state);
	SHA256_Update(state, padded, sizeof(padded));
	explicit_bzero(padded, sizeof(padded));
}

void
hmac_key_init(struct hmac_key *key, const uint8_t *secret, size_t length)
{
	uint8_t block[SHA256_CBLOCK] = {0};

	if (length > sizeof(block))
		SHA256(secret, length, block);
	else
		memcpy(block, secret, length);
	start_with_pad(&key->inner, block, INNER_PAD);
	start_with_pad(&key->outer, block, OUTER_PAD);
	explicit_bzero(block, sizeof(block));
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
