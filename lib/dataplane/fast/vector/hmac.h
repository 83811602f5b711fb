/* SPDX-License-Identifier: BSD-3-Clause */
/* Computes several of STAMP's HMACs at once, one in each lane (FIPS 180-4, RFC 2104). */
#pragma once

#include "base/util.h"
#include "crypto/hmac.h"
#include "dataplane/fast/vector/vector.h"

#define SHA256_WORDS 8
#define BLOCK_WORDS 16
#define HMAC_WORDS (HMAC_LEN / 4)

/* SHA-256 appends an octet of 0x80 and the message's length in eight octets. */
#define SHA256_TRAILER_LEN 9

/*
 * One vector block takes as long as this many blocks in libcrypto, so fewer busy lanes are left to
 * libcrypto. With four lanes, that is always the case.
 */
#define LEAST_BUSY_LANES (LANES == 16 ? 3 : 6)

/** The message is a payload's Sequence Number and then its octets from start to end. */
struct hmac_job {
	const struct hmac_key *key;
	const uint8_t *payload;
	uint32_t start;
	uint32_t end;
	uint8_t *mac; /* for the result */
};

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

static __rte_always_inline vector
rotate(vector words, int bits)
{
	return words >> bits | words << (32 - bits);
}

static __rte_always_inline void
sha256_rounds(vector state[SHA256_WORDS], const vector block[BLOCK_WORDS])
{
	const uint32_t *constants = sha256_constants;
	vector v[SHA256_WORDS], w[BLOCK_WORDS];

	/*
	 * Hide the constants, so that the compiler adds them from memory and does not build them in
	 * registers.
	 */
	__asm__("" : "+r"(constants));
	memcpy(v, state, sizeof(v));
	memcpy(w, block, sizeof(w));
	UNROLLED
	for (unsigned int t = 0; t < 64; t++) {
		/* Rotate the indexes of the eight working variables, and not their values. */
		vector a = v[-t % 8], b = v[(1 - t) % 8], c = v[(2 - t) % 8];
		vector e = v[(4 - t) % 8], f = v[(5 - t) % 8], g = v[(6 - t) % 8];
		vector early = w[(t + 1) % 16], late = w[(t + 14) % 16];

		if (t >= BLOCK_WORDS)
			w[t % 16] +=
				VECTOR_PARITY(rotate(early, 7), rotate(early, 18), early >> 3) +
				w[(t + 9) % 16] +
				VECTOR_PARITY(rotate(late, 17), rotate(late, 19), late >> 10);

		/*
		 * Add last the terms that depend on the previous round, so that a round's critical
		 * path is three instructions.
		 */
		const vector known =
			vector_barrier(v[(7 - t) % 8] + vector_barrier(w[t % 16] + constants[t]));
		const vector choice = vector_barrier(known + VECTOR_SELECT(e, f, g));
		const vector sigma = VECTOR_PARITY(rotate(e, 6), rotate(e, 11), rotate(e, 25));

		v[(3 - t) % 8] = vector_barrier(v[(3 - t) % 8] + choice) + sigma;
		v[(7 - t) % 8] =
			vector_barrier(vector_barrier(choice + sigma) + VECTOR_MAJORITY(a, b, c)) +
			VECTOR_PARITY(rotate(a, 2), rotate(a, 13), rotate(a, 22));
	}
	UNROLLED
	for (int i = 0; i < SHA256_WORDS; i++)
		state[i] += v[i];
}

static __rte_noinline void
sha256_compress(vector state[SHA256_WORDS], const vector block[BLOCK_WORDS])
{
	sha256_rounds(state, block);
}

/* The outer hash has one block, of which the compiler can fold in the constant half. */
static __rte_noinline void
sha256_outer(vector state[SHA256_WORDS], const vector digest[SHA256_WORDS])
{
	vector block[BLOCK_WORDS];

	UNROLLED
	for (int i = 0; i < SHA256_WORDS; i++) {
		block[i] = digest[i];
		block[SHA256_WORDS + i] = vector_of(0);
	}
	block[SHA256_WORDS] = vector_of(0x80000000);
	block[BLOCK_WORDS - 1] = vector_of(8 * (SHA256_CBLOCK + SHA256_DIGEST_LENGTH));
	sha256_rounds(state, block);
}

/** One job for each lane. Spare lanes repeat the first job, with a block count of 0. */
struct hmac_vector {
	vector sequence;
	vector length; /* of the message */
	vector blocks;
	const struct hmac_key *keys[LANES];
	uint8_t *messages[LANES]; /* the first word of each stands in for the Sequence Number */
	uint8_t *macs[LANES];
};

/*
 * Reads one block of each message in host order, with SHA-256's padding added. It may read up to 72
 * octets past a message's end.
 */
static __rte_always_inline void
read_block(vector block[BLOCK_WORDS], const struct hmac_vector *work, uint32_t number)
{
	const vector left = work->length - number * SHA256_CBLOCK;
	uint8_t *at[LANES];

	vector_offset(
		at, work->messages,
		vector_when(vector_above(work->blocks, number), vector_of(number * SHA256_CBLOCK)));
	vector_read(block, BLOCK_WORDS, at, 0);
	if (number == 0)
		block[0] = work->sequence;
	if (mask_to_set(vector_below(left, SHA256_CBLOCK)) != 0) {
		const vector marker = vector_of(0x80808080);

		UNROLLED
		for (int i = 0; i < BLOCK_WORDS; i++)
			block[i] = vector_within(block[i] ^ marker, 4 * i, left) ^
				   vector_within(marker, 4 * i, left + 1);
	}
	UNROLLED
	for (int i = 0; i < BLOCK_WORDS; i++)
		block[i] = vector_swap_bytes(block[i]);
	block[BLOCK_WORDS - 1] |= vector_when(vector_are(work->blocks, number + 1),
					      8 * (SHA256_CBLOCK + work->length));
}

static __rte_always_inline void
hmac_in_lanes(const struct hmac_vector *work, uint32_t blocks)
{
	vector inner[SHA256_WORDS], outer[SHA256_WORDS];

	vector_read(inner, SHA256_WORDS, work->keys, offsetof(struct hmac_key, inner.h));
	vector_read(outer, SHA256_WORDS, work->keys, offsetof(struct hmac_key, outer.h));
	for (uint32_t number = 0; number < blocks; number++) {
		const lane_mask busy = vector_above(work->blocks, number);
		vector block[BLOCK_WORDS], next[SHA256_WORDS];

		read_block(block, work, number);
		UNROLLED
		for (int i = 0; i < SHA256_WORDS; i++)
			next[i] = inner[i];
		sha256_compress(next, block);
		UNROLLED
		for (int i = 0; i < SHA256_WORDS; i++)
			inner[i] = vector_choose(busy, next[i], inner[i]);
	}
	sha256_outer(outer, inner);
	UNROLLED
	for (int i = 0; i < HMAC_WORDS; i++)
		outer[i] = vector_swap_bytes(outer[i]);
	vector_write(work->macs, 0, outer, HMAC_WORDS);
}

/* Computes up to LANES jobs. Any that are longer than most of the others are left to libcrypto. */
static __rte_noinline void
hmac_sign_some(const struct hmac_job *jobs, unsigned int count)
{
	uint8_t unwanted[HMAC_LEN];
	struct hmac_vector work;
	uint32_t blocks = 0;

	for (unsigned int i = 0; i < LANES; i++) {
		const struct hmac_job *job = &jobs[i < count ? i : 0];

		work.sequence[i] = load32(job->payload);
		work.length[i] = sizeof(uint32_t) + job->end - job->start;
		work.keys[i] = job->key;
		work.messages[i] = (uint8_t *)job->payload + job->start - sizeof(uint32_t);
		work.macs[i] = i < count ? job->mac : unwanted;
	}
	work.blocks =
		vector_when(mask_from_set((1U << count) - 1),
			    (work.length + SHA256_TRAILER_LEN + SHA256_CBLOCK - 1) / SHA256_CBLOCK);
	while (__builtin_popcount(mask_to_set(vector_above(work.blocks, blocks))) >=
	       LEAST_BUSY_LANES)
		blocks++;
	if (blocks > 0)
		hmac_in_lanes(&work, blocks);
	FOR_EACH_LANE(i, mask_to_set(vector_above(work.blocks, blocks)))
		hmac_sign(jobs[i].key, jobs[i].payload, sizeof(uint32_t),
			  jobs[i].payload + jobs[i].start, jobs[i].end - jobs[i].start,
			  jobs[i].mac);
}

/** Computes any number of jobs, and writes each result to its job's `mac`. */
static inline void
hmac_sign_all(const struct hmac_job *jobs, unsigned int count)
{
	for (unsigned int first = 0; first < count; first += LANES)
		hmac_sign_some(jobs + first, MIN(count - first, LANES));
}
