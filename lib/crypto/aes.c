/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Use libcrypto's deprecated low-level functions. An EVP context is allocated and every use writes
 * to it, so workers could not share one.
 */
#define OPENSSL_SUPPRESS_DEPRECATED

#include "crypto/aes.h"

#include <string.h>

#define KEY_BITS (CRYPTO_AES_KEY_LEN * 8)

void
crypto_aes_init(struct crypto_aes *aes, const uint8_t *key)
{
	memset(aes, 0, sizeof(*aes));
#ifdef CRYPTO_AES_X86
	aes->has_rounds = crypto_aes_x86_init(&aes->rounds, key);
#endif
	AES_set_encrypt_key(key, KEY_BITS, &aes->encrypt);
	AES_set_decrypt_key(key, KEY_BITS, &aes->decrypt);
}

void
crypto_aes_encrypt(const struct crypto_aes *aes, uint8_t *iv, uint8_t *blocks, size_t length)
{
#ifdef CRYPTO_AES_X86
	if (aes->has_rounds) {
		crypto_aes_x86_encrypt(&aes->rounds, iv, blocks, length);
		return;
	}
#endif
	AES_cbc_encrypt(blocks, blocks, length, &aes->encrypt, iv, AES_ENCRYPT);
}

void
crypto_aes_decrypt(const struct crypto_aes *aes, uint8_t *iv, uint8_t *blocks, size_t length)
{
#ifdef CRYPTO_AES_X86
	if (aes->has_rounds) {
		crypto_aes_x86_decrypt(&aes->rounds, iv, blocks, length);
		return;
	}
#endif
	AES_cbc_encrypt(blocks, blocks, length, &aes->decrypt, iv, AES_DECRYPT);
}

void
crypto_aes_encrypt_once(const uint8_t *key, void *blocks, size_t length)
{
	uint8_t iv[CRYPTO_AES_BLOCK_LEN] = {0};
	AES_KEY schedule;

	AES_set_encrypt_key(key, KEY_BITS, &schedule);
	AES_cbc_encrypt(blocks, blocks, length, &schedule, iv, AES_ENCRYPT);
	explicit_bzero(&schedule, sizeof(schedule));
}

void
crypto_aes_decrypt_once(const uint8_t *key, void *blocks, size_t length)
{
	uint8_t iv[CRYPTO_AES_BLOCK_LEN] = {0};
	AES_KEY schedule;

	AES_set_decrypt_key(key, KEY_BITS, &schedule);
	AES_cbc_encrypt(blocks, blocks, length, &schedule, iv, AES_DECRYPT);
	explicit_bzero(&schedule, sizeof(schedule));
}
