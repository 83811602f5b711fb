/* SPDX-License-Identifier: BSD-3-Clause */
/* The HMACs of sixteen authenticated base packets at once (FIPS 180-4, RFC 2104). */
#pragma once

#include "crypto/hmac.h"
#include "dataplane/fast/wide/lanes.h"
#include "wire/stamp.h"

#define SHA256_WORDS 8
#define BLOCK_WORDS 16
#define SIGNED_WORDS (STAMP_AUTH_HMAC / 4)
#define HMAC_WORDS (HMAC_LEN / 4)

_Static_assert(LANES == BLOCK_WORDS, "blocks and pairs of states are transposed as squares");

/* FIPS 180-4, section 4.2.2. */
/* clang-format off */
static const uint32_t sha256_constants[64] = {
	0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5,
	0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
	0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3,
	0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
	0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc,
	0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
	0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7,
	0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
	0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13,
	0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
	0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3,
	0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
	0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5,
	0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
	0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208,
	0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
};
/* clang-format on */

static __rte_always_inline lanes
rotate(lanes words, int bits)
{
	return words >> bits | words << (32 - bits);
}

#define PARITY(a, b, c) BY_TABLE(0x96, a, b, c)
#define CHOOSE(a, b, c) BY_TABLE(0xca, a, b, c)
#define MAJORITY(a, b, c) BY_TABLE(0xe8, a, b, c)

static __rte_always_inline void
sha256_rounds(lanes state[SHA256_WORDS], const lanes block[BLOCK_WORDS])
{
	lanes v[SHA256_WORDS], w[BLOCK_WORDS];

	memcpy(v, state, sizeof(v));
	memcpy(w, block, sizeof(w));
	UNROLLED
	for (unsigned int t = 0; t < 64; t++) {
		/* The eight variables stay where they are, and their names move round. */
		lanes a = v[-t % 8], b = v[(1 - t) % 8], c = v[(2 - t) % 8];
		lanes e = v[(4 - t) % 8], f = v[(5 - t) % 8], g = v[(6 - t) % 8];
		lanes early = w[(t + 1) % 16], late = w[(t + 14) % 16];

		if (t >= BLOCK_WORDS)
			w[t % 16] += PARITY(rotate(early, 7), rotate(early, 18), early >> 3) +
				     w[(t + 9) % 16] +
				     PARITY(rotate(late, 17), rotate(late, 19), late >> 10);

		lanes first = v[(7 - t) % 8] + sha256_constants[t] + w[t % 16] + CHOOSE(e, f, g) +
			      PARITY(rotate(e, 6), rotate(e, 11), rotate(e, 25));

		v[(3 - t) % 8] += first;
		v[(7 - t) % 8] = first + MAJORITY(a, b, c) +
				 PARITY(rotate(a, 2), rotate(a, 13), rotate(a, 22));
	}
	UNROLLED
	for (int i = 0; i < SHA256_WORDS; i++)
		state[i] += v[i];
}

static __rte_noinline void
sha256_compress(lanes state[SHA256_WORDS], const lanes block[BLOCK_WORDS])
{
	sha256_rounds(state, block);
}

/* Ends a message that has half a block left, after `blocks` whole ones counting the key's. */
static __rte_noinline void
sha256_finish(lanes state[SHA256_WORDS], const lanes half_block[SHA256_WORDS], uint32_t blocks)
{
	lanes block[BLOCK_WORDS];

	UNROLLED
	for (int i = 0; i < SHA256_WORDS; i++) {
		block[i] = half_block[i];
		block[SHA256_WORDS + i] = lanes_of(0);
	}
	block[SHA256_WORDS] = lanes_of(0x80000000);
	block[BLOCK_WORDS - 1] = lanes_of(blocks * 512 + 256);
	sha256_rounds(state, block);
}

/** The inner states, then the outer. */
static __rte_always_inline void
hmac_lanes_keys(lanes pads[LANES], const struct hmac_key *const *keys)
{
	UNROLLED
	for (int i = 0; i < LANES; i++)
		pads[i] = (lanes)_mm512_inserti64x4(
			_mm512_castsi256_si512(_mm256_loadu_si256((const void *)keys[i]->inner.h)),
			_mm256_loadu_si256((const void *)keys[i]->outer.h), 1);
	lanes_transpose(pads);
}

/** A column for each word of the payloads, which must have room for two vectors. */
static __rte_always_inline void
hmac_lanes_read(lanes columns[2 * LANES], const uint8_t *const payloads[LANES])
{
	for (size_t half = 0; half < 2; half++) {
		lanes words[LANES];

		UNROLLED
		for (int i = 0; i < LANES; i++)
			words[i] = lanes_swap_bytes(
				(lanes)_mm512_loadu_si512(payloads[i] + half * sizeof(lanes)));
		lanes_transpose(words);
		UNROLLED
		for (int i = 0; i < LANES; i++)
			columns[half * LANES + i] = words[i];
	}
}

/** Signs the first SIGNED_WORDS of each lane's message. All words are in host order. */
static __rte_always_inline void
hmac_lanes(const lanes pads[LANES], const lanes message[SIGNED_WORDS], lanes macs[HMAC_WORDS])
{
	lanes states[LANES], *inner = states, *outer = states + SHA256_WORDS;

	UNROLLED
	for (int i = 0; i < LANES; i++)
		states[i] = pads[i];
	sha256_compress(inner, message);
	sha256_finish(inner, message + BLOCK_WORDS, 2);
	sha256_finish(outer, inner, 1);
	memcpy(macs, outer, HMAC_WORDS * sizeof(lanes));
}
