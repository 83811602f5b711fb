/* SPDX-License-Identifier: BSD-3-Clause */
/* The primitives of lanes.h in GNU C, which the compiler turns into the CPU's 128-bit vectors. */
#pragma once

#include "dataplane/fast/lanes/vector_masks.h"

static __rte_always_inline lanes
lanes_choose(lane_mask which, lanes if_set, lanes if_clear)
{
	return LANES_SELECT(which, if_set, if_clear);
}

/** The sum of the lanes. */
static __rte_always_inline uint32_t
lanes_total(lanes words)
{
	words += __builtin_shufflevector(words, words, 2, 3, 0, 1);
	return words[0] + words[1];
}

static __rte_always_inline unsigned int
mask_to_set(lane_mask mask)
{
	return lanes_total(mask & (lanes){1, 2, 4, 8});
}

static __rte_always_inline bool
lanes_any(lanes words)
{
	return (((pairs)words)[0] | ((pairs)words)[1]) != 0;
}

static __rte_always_inline lanes
lanes_max(lanes a, lanes b)
{
	return lanes_choose(lanes_less(a, b), b, a);
}

/** Between wire and host order. */
static __rte_always_inline lanes
lanes_swap_bytes(lanes words)
{
	return (lanes)__builtin_shufflevector((lane_octets)words, (lane_octets)words, 3, 2, 1, 0, 7,
					      6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12);
}

/** fractions * whole >> 32. */
static __rte_always_inline lanes
lanes_scale(lanes fractions, uint32_t whole)
{
	const uint64_t by = whole;

	return (lanes){fractions[0] * by >> 32, fractions[1] * by >> 32, fractions[2] * by >> 32,
		       fractions[3] * by >> 32};
}

static __rte_always_inline lanes
lanes_min(lanes a, lanes b)
{
	return lanes_choose(lanes_less(a, b), a, b);
}

/** high << 32 | low, for the first (0) or the second (1) half of the lanes. */
static __rte_always_inline pairs
lanes_pairs(lanes low, lanes high, int half)
{
	return (pairs)(half == 0 ? __builtin_shufflevector(low, high, 0, 4, 1, 5)
				 : __builtin_shufflevector(low, high, 2, 6, 3, 7));
}

static __rte_always_inline pairs
lanes_widen(lanes words, int half)
{
	return lanes_pairs(words, lanes_of(0), half);
}

static __rte_always_inline void
transpose_block(lanes to[4], const lanes from[4])
{
	UNROLLED
	for (int half = 0; half < 2; half++) {
		const pairs a = lanes_pairs(from[0], from[1], half),
			    b = lanes_pairs(from[2], from[3], half);

		to[2 * half] = (lanes)__builtin_shufflevector(a, b, 0, 2);
		to[2 * half + 1] = (lanes)__builtin_shufflevector(a, b, 1, 3);
	}
}

/** Reads 4, 8 or 16 words from an offset in each of LANES pointers, into a column for each word. */
static __rte_always_inline void
lanes_read(lanes *columns, int count, const void *records, ptrdiff_t offset)
{
	const uint8_t *const *at = records;

	UNROLLED
	for (int word = 0; word < count; word += 4, offset += sizeof(lanes))
		transpose_block(columns + word,
				(lanes[]){lanes_load(at[0] + offset), lanes_load(at[1] + offset),
					  lanes_load(at[2] + offset), lanes_load(at[3] + offset)});
}

/** The reverse, for 4, 8 or 16 columns. */
static __rte_always_inline void
lanes_write(uint8_t *const records[LANES], ptrdiff_t offset, const lanes *columns, int count)
{
	UNROLLED
	for (int word = 0; word < count; word += 4, offset += sizeof(lanes)) {
		lanes rows[4];

		transpose_block(rows, columns + word);
		UNROLLED
		for (int i = 0; i < 4; i++)
			lanes_store(records[i] + offset, rows[i]);
	}
}
