/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Vector operations on packets that lie side by side, one in each 32-bit lane. The build sets
 * LANES: 16 for AVX-512, 8 for AVX2 and 4 for any CPU. Everything that differs between those is in
 * the three files that are included below.
 *
 * Unless a comment says host order, a lane holds four octets as they were loaded from a frame, with
 * the first in its low bits.
 */
#pragma once

#include <rte_common.h>
#include <stdint.h>

#include "wire/bytes.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "as on every CPU that DPDK supports");

#define ALL_LANES ((1U << LANES) - 1)
#define LINE_LEN 64
#define LINE_VECTORS (LINE_LEN / 4 / LANES)
#define UNROLLED _Pragma("GCC unroll 64")

/* Declares `lane` for each bit of a set, lowest first. */
#define FOR_EACH_LANE(lane, set)                                                                   \
	for (uint64_t rest_ = (set), lane; rest_ != 0 && ((lane) = __builtin_ctzll(rest_), true);  \
	     rest_ &= rest_ - 1)

/* GNU C's operators work on these lane by lane, and take a scalar for all lanes. */
typedef uint32_t vector __attribute__((vector_size(4 * LANES)));
typedef int32_t signed_vector __attribute__((vector_size(4 * LANES)));
typedef int8_t lane_octets __attribute__((vector_size(4 * LANES)));
typedef uint64_t pairs __attribute__((vector_size(4 * LANES)));

static __rte_always_inline vector
vector_of(uint32_t value)
{
	return (vector){0} + value;
}

static __rte_always_inline vector
vector_load(const void *at)
{
	vector words;

	memcpy(&words, at, sizeof(words));
	return words;
}

static __rte_always_inline void
vector_store(void *at, vector words)
{
	memcpy(at, &words, sizeof(words));
}

/** Has the compiler read an array's elements from memory, which is cheaper than from a vector. */
static __rte_always_inline void
vector_to_memory(const void *array)
{
	__asm__("" : : "r"(array) : "memory");
}

/** Returns its argument, but keeps the compiler from reordering a sum across it. */
static __rte_always_inline vector
vector_barrier(vector value)
{
#if LANES > 4
	__asm__("" : "+v"(value));
#endif
	return value;
}

#if LANES == 16
#include "dataplane/fast/vector/avx512.h"
#elif LANES == 8
#include "dataplane/fast/vector/avx2.h"
#else
#include "dataplane/fast/vector/portable.h"
#endif

static __rte_always_inline lane_mask
vector_are(vector words, uint32_t value)
{
	return vector_equal(words, vector_of(value));
}

static __rte_always_inline lane_mask
vector_below(vector words, int32_t value)
{
	return vector_less(words, vector_of(value));
}

static __rte_always_inline lane_mask
vector_above(vector words, int32_t value)
{
	return vector_less(vector_of(value), words);
}

static __rte_always_inline vector
vector_swap_halves(vector words)
{
	return words << 16 | words >> 16;
}

/** Swaps the octets of each lane's low 16 bits, and zeroes its high 16 bits. */
static __rte_always_inline vector
vector_swap16(vector words)
{
	return vector_swap_bytes(words) >> 16;
}

/**
 * Zeroes the octets of `words` that lie at or past each packet's length. `offset` is the position
 * of the words in their packets, and must be under 120.
 */
static __rte_always_inline vector
vector_within(vector words, uint32_t offset, vector lengths)
{
	const vector limits =
		vector_min(vector_max(lengths, vector_of(0)), vector_of(INT8_MAX)) * 0x01010101;

	return vector_octets_below(words, offset * 0x01010101 + 0x03020100, limits);
}

/** Adds the two 16-bit halves of each lane, as terms of an Internet checksum. */
static __rte_always_inline vector
vector_halves(vector words)
{
	return (words & UINT16_MAX) + (words >> 16);
}

/**
 * Adds the 16-bit halves of several vectors. The carries out of the low halves are recovered at the
 * end.
 */
static __rte_always_inline vector
vector_sum(const vector *words, size_t count)
{
	vector whole = {0}, high = {0};

	if (count == 1)
		return vector_halves(words[0]);
	UNROLLED
	for (size_t i = 0; i < count; i++) {
		whole += words[i];
		high += words[i] >> 16;
	}
	return whole - (high << 16) + high;
}

#define VECTOR_SUM(...)                                                                            \
	vector_sum((const vector[]){__VA_ARGS__},                                                  \
		   sizeof((const vector[]){__VA_ARGS__}) / sizeof(vector))

/** Folds each lane to 16 bits, as checksum_fold() does. */
static __rte_always_inline vector
vector_fold(vector sums)
{
	return (sums + vector_swap_halves(sums)) >> 16;
}

/**
 * Does what checksum_finish_udp() does, but leaves the result in the high 16 bits, where the second
 * word of a UDP header has it.
 */
static __rte_always_inline vector
vector_finish_udp(vector sums)
{
	const vector checksums = ~(sums + vector_swap_halves(sums)) & 0xffff0000;

	return vector_choose(vector_are(checksums, 0), vector_of(0xffff0000), checksums);
}

/** Sums up to LINE_LEN octets for a checksum. It may read LINE_LEN octets, whatever the length. */
static __rte_always_inline uint32_t
vector_sum_line(const uint8_t *octets, size_t length)
{
	vector words[LINE_VECTORS];

	vector_load_line(words, octets, length);
	return vector_total(vector_sum(words, LINE_VECTORS));
}

/** Sums any number of octets for a checksum. It may read up to LINE_LEN octets past their end. */
static __rte_always_inline uint32_t
vector_sum_octets(const uint8_t *octets, size_t length)
{
	vector whole = {0}, high = {0}, last[LINE_VECTORS];

	for (; length > LINE_LEN; octets += LINE_LEN, length -= LINE_LEN) {
		UNROLLED
		for (size_t at = 0; at < LINE_LEN; at += sizeof(vector)) {
			whole += vector_load(octets + at);
			high += vector_load(octets + at) >> 16;
		}
	}
	vector_load_line(last, octets, length);
	return vector_total(whole - (high << 16) + high + vector_sum(last, LINE_VECTORS));
}

/** Fills an array of LANES 64-bit words with high << 32 | low. */
static __rte_always_inline void
vector_store_pairs(void *array, vector low, vector high)
{
	UNROLLED
	for (int half = 0; half < 2; half++)
		vector_store((vector *)array + half, (vector)vector_pairs(low, high, half));
	vector_to_memory(array);
}

/** Returns the low halves of an array of LANES 64-bit words. */
static __rte_always_inline vector
vector_narrow(const int64_t *array)
{
	typedef uint64_t words __attribute__((vector_size(8 * LANES), aligned(8)));

	return __builtin_convertvector(*(const words *)array, vector);
}

/** Sets pointers[i] to bases[i] + offsets[i]. */
static __rte_always_inline void
vector_offset(uint8_t *pointers[LANES], uint8_t *const bases[LANES], vector offsets)
{
	UNROLLED
	for (int half = 0; half < 2; half++)
		vector_store((vector *)pointers + half,
			     (vector)((pairs)vector_load((const vector *)bases + half) +
				      vector_widen(offsets, half)));
	vector_to_memory(pointers);
}

static __rte_always_inline void
vector_point(void *pointers, const void *base, vector offsets)
{
	UNROLLED
	for (int half = 0; half < 2; half++)
		vector_store((vector *)pointers + half,
			     (vector)(vector_widen(offsets, half) + (uintptr_t)base));
	vector_to_memory(pointers);
}

/** Sets pointers[i] to &array[indexes[i]]. The array must be smaller than 4 GB. */
#define VECTOR_POINT(pointers, array, indexes)                                                     \
	vector_point(pointers, array, (indexes) * (uint32_t)sizeof(*(array)))
