/* SPDX-License-Identifier: BSD-3-Clause */
#include "crypto/aes_x86.h"

#include <immintrin.h>

#define WITH_AES __attribute__((target("aes")))

static inline __m128i
load(const uint8_t *block)
{
	return _mm_loadu_si128((const __m128i *)block);
}

static inline void
store(uint8_t *block, __m128i value)
{
	_mm_storeu_si128((__m128i *)block, value);
}

/*
 * Derive the next round key (FIPS 197, section 5.2). The instruction takes Rcon only as an
 * immediate, so pass it 0 and XOR the real value in afterwards.
 */
static WITH_AES __m128i
next_round_key(__m128i key, uint8_t rcon)
{
	__m128i last_word = _mm_shuffle_epi32(_mm_aeskeygenassist_si128(key, 0), 0xff);

	key ^= _mm_slli_si128(key, 4);
	key ^= _mm_slli_si128(key, 8);
	return key ^ last_word ^ _mm_set1_epi32(rcon);
}

static WITH_AES void
expand(struct crypto_aes_round_keys *rounds, __m128i key)
{
	static const uint8_t rcon[CRYPTO_AES_ROUNDS] = {1, 2, 4, 8, 16, 32, 64, 128, 0x1b, 0x36};

	store(rounds->encrypt[0], key);
	store(rounds->decrypt[CRYPTO_AES_ROUNDS], key);
	for (int round = 1; round <= CRYPTO_AES_ROUNDS; round++) {
		key = next_round_key(key, rcon[round - 1]);
		store(rounds->encrypt[round], key);
		store(rounds->decrypt[CRYPTO_AES_ROUNDS - round],
		      round == CRYPTO_AES_ROUNDS ? key : _mm_aesimc_si128(key));
	}
}

bool
crypto_aes_x86_init(struct crypto_aes_round_keys *rounds, const uint8_t *key)
{
	if (!__builtin_cpu_supports("aes"))
		return false;
	expand(rounds, load(key));
	return true;
}

WITH_AES void
crypto_aes_x86_encrypt(const struct crypto_aes_round_keys *rounds, uint8_t *iv, uint8_t *blocks,
		       size_t length)
{
	__m128i state = load(iv);

	for (uint8_t *block = blocks; block < blocks + length; block += CRYPTO_AES_BLOCK_LEN) {
		state ^= load(block) ^ load(rounds->encrypt[0]);
		for (int round = 1; round < CRYPTO_AES_ROUNDS; round++)
			state = _mm_aesenc_si128(state, load(rounds->encrypt[round]));
		state = _mm_aesenclast_si128(state, load(rounds->encrypt[CRYPTO_AES_ROUNDS]));
		store(block, state);
	}
	store(iv, state);
}

WITH_AES void
crypto_aes_x86_decrypt(const struct crypto_aes_round_keys *rounds, uint8_t *iv, uint8_t *blocks,
		       size_t length)
{
	__m128i previous = load(iv);

	for (uint8_t *block = blocks; block < blocks + length; block += CRYPTO_AES_BLOCK_LEN) {
		__m128i ciphered = load(block), state = ciphered ^ load(rounds->decrypt[0]);

		for (int round = 1; round < CRYPTO_AES_ROUNDS; round++)
			state = _mm_aesdec_si128(state, load(rounds->decrypt[round]));
		state = _mm_aesdeclast_si128(state, load(rounds->decrypt[CRYPTO_AES_ROUNDS]));
		store(block, state ^ previous);
		previous = ciphered;
	}
	store(iv, previous);
}
