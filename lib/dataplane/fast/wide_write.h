/* SPDX-License-Identifier: BSD-3-Clause */
/* The wide path's last step: each frame becomes its reply by two permutes and two stores. */
#pragma once

#include "dataplane/fast/group.h"

/* Four patches a vector: packet i's is in vector i % 4, at place i / 4. */
static __rte_always_inline void
make_patches(const struct group *group, uint32_t times_sum, lanes patches[4])
{
	patches[0] = group->ip_words;
	patches[1] = group->cos;
	patches[2] = group->reply_sequence;
	patches[3] = lanes_finish_udp(group->reply_sum + lanes_halves(group->reply_sequence) +
				      times_sum);
	lanes_transpose_blocks(patches);
	lanes_to_memory(patches);
}

static __rte_always_inline void
write_replies(const struct shape *shape, const struct group *group, unsigned int count,
	      __m512i times, const lanes *patches, int64_t t3_ns, bool v6)
{
	const __mmask64 copied[2] = {shape->reply_copied[0], shape->reply_copied[1]};
	__m512i templates[2];

	UNROLLED
	for (int half = 0; half < 2; half++)
		templates[half] = _mm512_mask_permutexvar_epi8(
			vector_at(shape->reply, half), shape->reply_timed[half],
			vector_at(shape->reply, half), times);
	UNROLLED
	for (unsigned int i = 0; i < LANES && i < count; i++) {
		uint8_t *frame = group->frames[i];
		const __m128i patch = _mm_load_si128((const __m128i *)&patches[i % 4] + i / 4);
		/* All that an IPv4 reply copies from its request is in the first vector. */
		const __m512i first = vector_at(frame, 0),
			      second = v6 ? _mm512_inserti32x4(vector_at(frame, 1), patch, 3)
					  : _mm512_broadcast_i32x4(patch);

		UNROLLED
		for (int half = 0; half < 2; half++)
			_mm512_storeu_si512(frame + half * VECTOR_LEN,
					    _mm512_mask2_permutex2var_epi8(first, templates[half],
									   copied[half], second));
		group->sessions[i]->last_sent_ns = t3_ns;
	}
}

/** Finishes the first `count` replies, which are to leave at the steady time t3_ns. */
static __rte_always_inline void
group_write(const struct arrival *arrival, const struct shape *shape, const struct group *group,
	    unsigned int count, int64_t t3_ns, bool v6)
{
	const uint64_t t2 = htobe64(arrival_timestamp(arrival, group->format)),
		       t3 = htobe64(steady_timestamp(arrival, group->format, t3_ns));
	const uint16_t estimate =
		htobe16(error_estimate_with_format(arrival->error_estimate, group->format));
	const __m512i times = _mm512_castsi256_si512(_mm256_setr_epi64x(t2, t3, estimate, 0));
	lanes patches[4];

	make_patches(group, checksum_fold(checksum_add(checksum_add(t2, t3), estimate)), patches);
	if (likely(count == LANES))
		write_replies(shape, group, LANES, times, patches, t3_ns, v6);
	else
		write_replies(shape, group, count, times, patches, t3_ns, v6);
}
