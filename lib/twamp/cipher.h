/* SPDX-License-Identifier: BSD-3-Clause */
/* AES-128-CBC and HMAC-SHA1 as TWAMP uses them. Nothing here allocates, locks or calls the kernel.
 */
#pragma once

#include <openssl/aes.h>
#include <openssl/sha.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TWAMP_BLOCK_LEN 16
#define TWAMP_AES_KEY_LEN 16
#define TWAMP_AES_ROUNDS 10
#define TWAMP_HMAC_KEY_LEN 32
#define TWAMP_HMAC_LEN 16

/** The Session-keys, in the order that the Token has them (RFC 4656, section 3.1). */
struct twamp_keys {
	uint8_t aes[TWAMP_AES_KEY_LEN];
	uint8_t hmac[TWAMP_HMAC_KEY_LEN];
};

struct twamp_round_keys {
	uint8_t encrypt[TWAMP_AES_ROUNDS + 1][TWAMP_BLOCK_LEN];
	uint8_t decrypt[TWAMP_AES_ROUNDS + 1][TWAMP_BLOCK_LEN];
};

/** The key schedules and the hash states after the two pads: flat, and as secret as the keys. */
struct twamp_cipher {
	bool has_rounds; /* the processor's AES instructions are used, not libcrypto's tables */
	SHA_CTX inner;
	SHA_CTX outer;
	struct twamp_round_keys rounds;
	AES_KEY encrypt;
	AES_KEY decrypt;
};

void twamp_cipher_init(struct twamp_cipher *cipher, const struct twamp_keys *keys);

/** CBC in place, over whole blocks. The IV is advanced, so that the next call continues the chain.
 */
void twamp_encrypt(const struct twamp_cipher *cipher, uint8_t *iv, uint8_t *blocks, size_t length);
void twamp_decrypt(const struct twamp_cipher *cipher, uint8_t *iv, uint8_t *blocks, size_t length);

/** CBC in place with an IV of zero, under a key that is used once. */
void twamp_wrap(const uint8_t *aes_key, void *blocks, size_t length);
void twamp_unwrap(const uint8_t *aes_key, void *blocks, size_t length);

/** Writes the HMAC of head followed by tail, cut to 128 bits (RFC 4656, section 3.2). */
void twamp_sign(const struct twamp_cipher *cipher, const uint8_t *head, size_t head_length,
		const uint8_t *tail, size_t tail_length, uint8_t *hmac);

/** Checks the same, in constant time. */
bool twamp_verify(const struct twamp_cipher *cipher, const uint8_t *head, size_t head_length,
		  const uint8_t *tail, size_t tail_length, const uint8_t *hmac);
