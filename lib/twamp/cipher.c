/* SPDX-License-Identifier: BSD-3-Clause */
/* An EVP context is allocated and is written by each use, so workers could not share one. */
#define OPENSSL_SUPPRESS_DEPRECATED

#include "twamp/cipher.h"

#include <openssl/crypto.h>
#include <string.h>

#include "crypto/aes_x86.h"

#define AES_KEY_BITS (TWAMP_AES_KEY_LEN * 8)

/* RFC 2104. */
#define INNER_PAD 0x36
#define OUTER_PAD 0x5c

static void
absorb_key(SHA_CTX *state, const uint8_t *key, uint8_t pad)
{
	uint8_t block[SHA_CBLOCK];

	memset(block, pad, sizeof(block));
	for (size_t i = 0; i < TWAMP_HMAC_KEY_LEN; i++)
		block[i] ^= key[i];
	SHA1_Init(state);
	SHA1_Update(state, block, sizeof(block));
	explicit_bzero(block, sizeof(block));
}

void
twamp_cipher_init(struct twamp_cipher *cipher, const struct twamp_keys *keys)
{
	memset(cipher, 0, sizeof(*cipher));
#ifdef TWAMP_AES_X86
	cipher->has_rounds = aes_x86_init(&cipher->rounds, keys->aes);
#endif
	AES_set_encrypt_key(keys->aes, AES_KEY_BITS, &cipher->encrypt);
	AES_set_decrypt_key(keys->aes, AES_KEY_BITS, &cipher->decrypt);
	absorb_key(&cipher->inner, keys->hmac, INNER_PAD);
	absorb_key(&cipher->outer, keys->hmac, OUTER_PAD);
}

void
twamp_encrypt(const struct twamp_cipher *cipher, uint8_t *iv, uint8_t *blocks, size_t length)
{
#ifdef TWAMP_AES_X86
	if (cipher->has_rounds) {
		aes_x86_encrypt(&cipher->rounds, iv, blocks, length);
		return;
	}
#endif
	AES_cbc_encrypt(blocks, blocks, length, &cipher->encrypt, iv, AES_ENCRYPT);
}

void
twamp_decrypt(const struct twamp_cipher *cipher, uint8_t *iv, uint8_t *blocks, size_t length)
{
#ifdef TWAMP_AES_X86
	if (cipher->has_rounds) {
		aes_x86_decrypt(&cipher->rounds, iv, blocks, length);
		return;
	}
#endif
	AES_cbc_encrypt(blocks, blocks, length, &cipher->decrypt, iv, AES_DECRYPT);
}

void
twamp_wrap(const uint8_t *aes_key, void *blocks, size_t length)
{
	uint8_t iv[TWAMP_BLOCK_LEN] = {0};
	AES_KEY schedule;

	AES_set_encrypt_key(aes_key, AES_KEY_BITS, &schedule);
	AES_cbc_encrypt(blocks, blocks, length, &schedule, iv, AES_ENCRYPT);
	explicit_bzero(&schedule, sizeof(schedule));
}

void
twamp_unwrap(const uint8_t *aes_key, void *blocks, size_t length)
{
	uint8_t iv[TWAMP_BLOCK_LEN] = {0};
	AES_KEY schedule;

	AES_set_decrypt_key(aes_key, AES_KEY_BITS, &schedule);
	AES_cbc_encrypt(blocks, blocks, length, &schedule, iv, AES_DECRYPT);
	explicit_bzero(&schedule, sizeof(schedule));
}

void
twamp_sign(const struct twamp_cipher *cipher, const uint8_t *head, size_t head_length,
	   const uint8_t *tail, size_t tail_length, uint8_t *hmac)
{
	uint8_t digest[SHA_DIGEST_LENGTH];
	SHA_CTX state = cipher->inner;

	SHA1_Update(&state, head, head_length);
	SHA1_Update(&state, tail, tail_length);
	SHA1_Final(digest, &state);
	state = cipher->outer;
	SHA1_Update(&state, digest, sizeof(digest));
	SHA1_Final(digest, &state);
	memcpy(hmac, digest, TWAMP_HMAC_LEN);
}

bool
twamp_verify(const struct twamp_cipher *cipher, const uint8_t *head, size_t head_length,
	     const uint8_t *tail, size_t tail_length, const uint8_t *hmac)
{
	uint8_t expected[TWAMP_HMAC_LEN];

	twamp_sign(cipher, head, head_length, tail, tail_length, expected);
	return CRYPTO_memcmp(expected, hmac, sizeof(expected)) == 0;
}
