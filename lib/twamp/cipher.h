/* SPDX-License-Identifier: BSD-3-Clause */
/* The pair of keys that protects a control connection or a test session. */
#pragma once

#include "crypto/aes.h"
#include "crypto/hmac.h"

#define TWAMP_BLOCK_LEN CRYPTO_AES_BLOCK_LEN
#define TWAMP_AES_KEY_LEN CRYPTO_AES_KEY_LEN
#define TWAMP_HMAC_LEN HMAC_LEN

/** The Session-keys, in the order that the Token has them (RFC 4656, section 3.1). */
struct twamp_keys {
	uint8_t aes[TWAMP_AES_KEY_LEN];
	uint8_t hmac[HMAC_SHA1_KEY_LEN];
};

/** Both keys, prepared for use. It holds no pointers, and is as secret as the keys. */
struct twamp_cipher {
	struct hmac_sha1_key hmac;
	struct crypto_aes aes;
};

static inline void
twamp_cipher_init(struct twamp_cipher *cipher, const struct twamp_keys *keys)
{
	hmac_sha1_key_init(&cipher->hmac, keys->hmac);
	crypto_aes_init(&cipher->aes, keys->aes);
}
