/* SPDX-License-Identifier: BSD-3-Clause */
/* AES-128 in CBC mode. Nothing here allocates, locks or makes a system call. */
#pragma once

#include <openssl/aes.h>

#include "crypto/aes_x86.h"

#define CRYPTO_AES_KEY_LEN 16

/** An expanded key. It holds no pointers, threads may share it, and it is as secret as the key. */
struct crypto_aes {
	bool has_rounds; /* the processor's AES instructions are used, not libcrypto's tables */
	struct crypto_aes_round_keys rounds;
	AES_KEY encrypt;
	AES_KEY decrypt;
};

/** Expands a key of CRYPTO_AES_KEY_LEN octets for use in both directions. */
void crypto_aes_init(struct crypto_aes *aes, const uint8_t *key);

/** Encrypts or decrypts whole blocks in place, and updates the IV to continue the chain. */
void crypto_aes_encrypt(const struct crypto_aes *aes, uint8_t *iv, uint8_t *blocks, size_t length);
void crypto_aes_decrypt(const struct crypto_aes *aes, uint8_t *iv, uint8_t *blocks, size_t length);

/** Encrypts or decrypts whole blocks in place with an IV of zero, for a key that is used once. */
void crypto_aes_encrypt_once(const uint8_t *key, void *blocks, size_t length);
void crypto_aes_decrypt_once(const uint8_t *key, void *blocks, size_t length);
