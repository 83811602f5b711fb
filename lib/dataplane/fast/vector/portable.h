/* SPDX-License-Identifier: BSD-3-Clause */
/* The primitives of vector.h in GNU C, which the compiler turns into the CPU's 128-bit vectors. */
#pragma once

#include "dataplane/fast/vector/masks.h"

static __rte_always_inline vector
vector_choose(lane_mask which, vector if_set, vector if_clear)
{
	return VECTOR_SELECT(which, if_set, if_clear);
}

/** Returns the sum of the lanes. */
static __rte_always_inline uint32_t
vector_total(vector words)
{
	words += __builtin_shufflevector(words, words, 2, 3, 0, 1);
	return words[0] + words[1];
}

static __rte_always_inline unsigned int
mask_to_set(lane_mask mask)
{
	return vector_total(mask & (vector){1, 2, 4, 8});
}

static __rte_always_inline bool
vector_any(vector words)
{
	return (((pairs)words)[0] | ((pairs)words)[1]) != 0;
}

static __rte_always_inline vector
vector_max(vector a, vector b)
{
	return vector_choose(vector_less(a, b), b, a);
}

/** Converts each lane between wire order and host order. */
static __rte_always_inline vector
vector_swap_bytes(vector words)
{
	return (vector)__builtin_shufflevector((lane_octets)words, (lane_octets)words, 3, 2, 1, 0,
					       7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12);
}

/** Returns fractions * whole >> 32 in each lane. */
static __rte_always_inline vector
vector_scale(vector fractions, uint32_t whole)
{
	const uint64_t by = whole;

	return (vector){fractions[0] * by >> 32, fractions[1] * by >> 32, fractions[2] * by >> 32,
			fractions[3] * by >> 32};
}

static __rte_always_inline vector
vector_min(vector a, vector b)
{
	return vector_choose(vector_less(a, b), a, b);
}

/** Returns high << 32 | low for the first (0) or the second (1) half of the lanes. */
static __rte_always_inline pairs
vector_pairs(vector low, vector high, int half)
{
	return (pairs)(half == 0 ? __builtin_shufflevector(low, high, 0, 4, 1, 5)
				 : __builtin_shufflevector(low, high, 2, 6, 3, 7));
}

static __rte_always_inline pairs
vector_widen(vector words, int half)
{
	return vector_pairs(words, vector_of(0), half);
}

static __rte_always_inline void
transpose_block(vector to[4], const vector from[4])
{
	UNROLLED
	for (int half = 0; half < 2; half++) {
		const pairs a = vector_pairs(from[0], from[1], half),
			    b = vector_pairs(from[2], from[3], half);

		to[2 * half] = (vector)__builtin_shufflevector(a, b, 0, 2);
		to[2 * half + 1] = (vector)__builtin_shufflevector(a, b, 1, 3);
	}
}

/** Reads 4, 8 or 16 words from an offset in each of LANES pointers, into a column for each word. */
static __rte_always_inline void
vector_read(vector *columns, int count, const void *records, ptrdiff_t offset)
{
	const uint8_t *const *at = records;

	UNROLLED
	for (int word = 0; word < count; word += 4, offset += sizeof(vector))
		transpose_block(columns + word,
				(vector[]){vector_load(at[0] + offset), vector_load(at[1] + offset),
					   vector_load(at[2] + offset),
					   vector_load(at[3] + offset)});
}

/** Writes 4, 8 or 16 columns back to the records; the reverse of vector_read(). */
static __rte_always_inline void
vector_write(uint8_t *const records[LANES], ptrdiff_t offset, const vector *columns, int count)
{
	UNROLLED
	for (int word = 0; word < count; word += 4, offset += sizeof(vector)) {
		vector rows[4];

		transpose_block(rows, columns + word);
		UNROLLED
		for (int i = 0; i < 4; i++)
			vector_store(records[i] + offset, rows[i]);
	}
}
