/* SPDX-License-Identifier: BSD-3-Clause */
/* The primitives of vector.h that are the same on every CPU without mask registers. */
#pragma once

/** A mask selects lanes, and works with &, | and ~. A set is the same as an integer's bits. */
typedef vector lane_mask;

static __rte_always_inline lane_mask
vector_equal(vector a, vector b)
{
	return (lane_mask)(a == b);
}

/**
 * The comparison is signed, as in vector_below(), vector_above(), vector_min() and vector_max().
 */
static __rte_always_inline lane_mask
vector_less(vector a, vector b)
{
	return (lane_mask)((signed_vector)a < (signed_vector)b);
}

/** Returns the lanes that have any of the bits set. */
static __rte_always_inline lane_mask
vector_test(vector words, uint32_t bits)
{
	return __builtin_constant_p(bits) && __builtin_popcount(bits) == 1
		       ? (lane_mask)((words & bits) == bits)
		       : (lane_mask)((words & bits) != 0);
}

/** Keeps the selected lanes and zeroes the others. */
static __rte_always_inline vector
vector_when(lane_mask which, vector words)
{
	return which & words;
}

static __rte_always_inline lane_mask
mask_from_set(unsigned int set)
{
	static const uint32_t bits[] = {1, 2, 4, 8, 16, 32, 64, 128};

	return vector_equal(vector_load(bits) & set, vector_load(bits));
}

/** Loads LINE_LEN octets, and zeroes those from `length` on. */
static __rte_always_inline void
vector_load_line(vector words[LINE_VECTORS], const uint8_t *octets, size_t length)
{
	static const uint8_t ones[2 * LINE_LEN] = {[0 ... LINE_LEN - 1] = UINT8_MAX};

	UNROLLED
	for (size_t i = 0, at = 0; i < LINE_VECTORS; i++, at += sizeof(vector))
		words[i] = vector_load(octets + at) & vector_load(ones + LINE_LEN - length + at);
}

/** Zeroes each octet unless its octet of `places` is less than that of `limits`. */
static __rte_always_inline vector
vector_octets_below(vector words, uint32_t places, vector limits)
{
	return words & (vector)((lane_octets)vector_of(places) < (lane_octets)limits);
}

/* These are SHA-256's bitwise functions: parity, choice (b where a is set, else c) and majority. */
#define VECTOR_PARITY(a, b, c) ((a) ^ (b) ^ (c))
#define VECTOR_SELECT(a, b, c) ((((b) ^ (c)) & (a)) ^ (c))
#define VECTOR_MAJORITY(a, b, c) ((((a) ^ (b)) & ((b) ^ (c))) ^ (b))
