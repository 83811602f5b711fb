/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * AES-128-CBC with the x86 AES instructions, for crypto/aes.c. libcrypto uses these instructions
 * only through an EVP context. Its plain functions are several times slower, and the time to
 * encrypt a reply lies between T3 and the wire.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* FIPS 197, section 5. */
#define CRYPTO_AES_BLOCK_LEN 16
#define CRYPTO_AES_ROUNDS 10

struct crypto_aes_round_keys {
	uint8_t encrypt[CRYPTO_AES_ROUNDS + 1][CRYPTO_AES_BLOCK_LEN];
	uint8_t decrypt[CRYPTO_AES_ROUNDS + 1][CRYPTO_AES_BLOCK_LEN];
};

/**
 * Expands a key. Returns false if the processor lacks the instructions, in which case the other
 * two functions must not be called.
 */
bool crypto_aes_x86_init(struct crypto_aes_round_keys *rounds, const uint8_t *key);

/** These have the contracts of crypto_aes_encrypt() and crypto_aes_decrypt(). */
void crypto_aes_x86_encrypt(const struct crypto_aes_round_keys *rounds, uint8_t *iv,
			    uint8_t *blocks, size_t length);
void crypto_aes_x86_decrypt(const struct crypto_aes_round_keys *rounds, uint8_t *iv,
			    uint8_t *blocks, size_t length);
