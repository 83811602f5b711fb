/* SPDX-License-Identifier: BSD-3-Clause */
/* Frames into columns and back by byte permutes: one to read a frame, and two to write it. */
#pragma once

#include "dataplane/fast/wide/group.h"

#define OR_DIFFERENCE 0xf6 /* a | (b ^ c) */

static __rte_always_inline __m512i
vector_at(const uint8_t *bytes, int half)
{
	return _mm512_loadu_si512(bytes + half * VECTOR_LEN);
}

/** False unless every packet has the shape. */
static __rte_always_inline bool
frames_read(const struct shape *shape, struct rte_mbuf **mbufs, struct group *group, lanes *columns,
	    __rte_unused bool v6)
{
	const uint8_t *leader = rte_pktmbuf_mtod(mbufs[0], uint8_t *);
	const __m512i model[2] = {vector_at(leader, 0), vector_at(leader, 1)};
	const __m512i row = vector_at(shape->row, 0);
	const __mmask64 row_used = shape->row_used;
	const __m128i lengths = _mm_set1_epi32(shape->length);
	__m128i wrong_lengths = {0};
	lanes unlike[2] = {0}, wrong = {0};

	UNROLLED
	for (int i = 0; i < LANES; i++) {
		uint8_t *frame = rte_pktmbuf_mtod(mbufs[i], uint8_t *);
		const __m512i first = vector_at(frame, 0), second = vector_at(frame, 1);

		group->frames[i] = frame;
		wrong_lengths = _mm_ternarylogic_epi32(
			wrong_lengths, lengths, _mm_loadu_si128((const void *)&mbufs[i]->pkt_len),
			OR_DIFFERENCE);
		unlike[0] = lanes_now(BY_TABLE(OR_DIFFERENCE, unlike[0], model[0], first));
		unlike[1] = lanes_now(BY_TABLE(OR_DIFFERENCE, unlike[1], model[1], second));
		columns[i] = lanes_now(
			(lanes)_mm512_maskz_permutex2var_epi8(row_used, first, row, second));
	}
	UNROLLED
	for (int half = 0; half < 2; half++) {
		const __m512i fixed_bits = vector_at(shape->fixed_bits, half);

		wrong |= unlike[half] & (lanes)(fixed_bits | vector_at(shape->common_bits, half));
		wrong |= (lanes)((model[half] ^ vector_at(shape->fixed, half)) & fixed_bits);
	}
	lanes_transpose(columns);
	return _mm_cvtsi128_si64(wrong_lengths) << 16 == 0 &&
	       lanes_equal(wrong, lanes_of(0)) == ALL_LANES;
}

/** Turns the first `count` frames into their replies. */
static __rte_always_inline void
frames_write(const struct shape *shape, const struct group *group, unsigned int count,
	     const struct times *times, lanes checksums, bool v6)
{
	const __m512i shared = _mm512_castsi256_si512(
		_mm256_setr_epi64x(times->t2, times->t3, times->error_estimate, 0));
	const __mmask64 copied[2] = {shape->reply_copied[0], shape->reply_copied[1]};
	const __mmask64 rest = _bzhi_u64(UINT64_MAX, shape->length - VECTOR_LEN);
	lanes patches[] = {group->ip_words, group->cos, group->reply_sequence, checksums};
	__m512i templates[2];

	/* Packet i's patch is then in vector i % 4, at place i / 4. */
	lanes_transpose_blocks(patches);
	lanes_to_memory(patches);
	UNROLLED
	for (int half = 0; half < 2; half++)
		templates[half] = _mm512_mask_permutexvar_epi8(
			vector_at(shape->reply, half), shape->reply_timed[half],
			vector_at(shape->reply, half), shared);
	UNROLLED
	for (unsigned int i = 0; i < LANES && i < count; i++) {
		uint8_t *frame = group->frames[i];
		const __m128i patch = _mm_load_si128((const __m128i *)&patches[i % 4] + i / 4);
		/* All that an IPv4 reply copies from its request is in the first vector. */
		const __m512i first = vector_at(frame, 0),
			      second = v6 ? _mm512_inserti32x4(vector_at(frame, 1), patch, 3)
					  : _mm512_broadcast_i32x4(patch);

		_mm512_storeu_si512(frame, _mm512_mask2_permutex2var_epi8(first, templates[0],
									  copied[0], second));
		_mm512_mask_storeu_epi8(
			frame + VECTOR_LEN, rest,
			_mm512_mask2_permutex2var_epi8(first, templates[1], copied[1], second));
	}
}
