/* SPDX-License-Identifier: BSD-3-Clause */
/* Packets side by side in vectors, one to a 32-bit lane: 16 with AVX-512, 8 with AVX2. */
#pragma once

#include <immintrin.h>
#include <rte_common.h>
#include <stdint.h>

#define ALL_LANES ((1U << LANES) - 1)
#define UNROLLED _Pragma("GCC unroll 64")

/* GNU C's operators work on these lane by lane, and take a scalar for all lanes. */
typedef uint32_t lanes __attribute__((vector_size(4 * LANES)));
typedef uint64_t pairs __attribute__((vector_size(4 * LANES)));

static __rte_always_inline lanes
lanes_of(uint32_t value)
{
	return (lanes){0} + value;
}

/* The build defines LANES for each variant. */
#if LANES == 16
typedef uint16_t lane_mask;
#include "dataplane/fast/wide/lanes512.h"
#else
typedef uint8_t lane_mask;
#include "dataplane/fast/wide/lanes256.h"
#endif

/** The two 16-bit halves added, as terms of an Internet checksum. */
static __rte_always_inline lanes
lanes_halves(lanes words)
{
	return (words & UINT16_MAX) + (words >> 16);
}

static __rte_always_inline lanes
lanes_swap_halves(lanes words)
{
	return words << 16 | words >> 16;
}

static __rte_always_inline lanes
lanes_fold(lanes sums)
{
	return (sums + lanes_swap_halves(sums)) >> 16;
}

/** As checksum_finish_udp(). The high halves are of no use. */
static __rte_always_inline lanes
lanes_finish_udp(lanes sums)
{
	const lanes folded = lanes_fold(sums);

	return ~folded | (lanes)(folded == UINT16_MAX);
}

/** Has the compiler read an array's elements from memory, which is cheaper than from a vector. */
static __rte_always_inline void
lanes_to_memory(const void *array)
{
	__asm__("" : : "r"(array) : "memory");
}

/** Has the compiler work a vector out here, rather than keep its inputs until it is used. */
static __rte_always_inline lanes
lanes_now(lanes value)
{
	__asm__ volatile("" : "+v"(value));
	return value;
}

/** Fills an array of LANES 64-bit words with base + (high << 32 | low). */
static __rte_always_inline void
lanes_store_pairs(void *array, lanes low, lanes high, uint64_t base)
{
	UNROLLED
	for (uint32_t at = 0; at < LANES; at += LANES / 2) {
		const pairs words = lanes_pairs(low, high, at) + base;

		__builtin_memcpy((uint64_t *)array + at, &words, sizeof(words));
	}
	lanes_to_memory(array);
}

/** pointers[i] = &array[indexes[i]]. The array is under 4 GB. */
#define LANES_POINT(pointers, array, indexes)                                                      \
	lanes_store_pairs(pointers, (indexes) * (uint32_t)sizeof(*(array)), lanes_of(0),           \
			  (uintptr_t)(array))

/** Transposes each of the blocks of 4 by 4 that four rows make. */
static __rte_always_inline void
lanes_transpose_blocks(lanes rows[4])
{
	const lanes t[] = {UNPACK(lo_epi32, rows[0], rows[1]), UNPACK(hi_epi32, rows[0], rows[1]),
			   UNPACK(lo_epi32, rows[2], rows[3]), UNPACK(hi_epi32, rows[2], rows[3])};

	rows[0] = UNPACK(lo_epi64, t[0], t[2]);
	rows[1] = UNPACK(hi_epi64, t[0], t[2]);
	rows[2] = UNPACK(lo_epi64, t[1], t[3]);
	rows[3] = UNPACK(hi_epi64, t[1], t[3]);
}

static __rte_always_inline void
lanes_transpose_eight(lanes rows[8])
{
	lanes_transpose_blocks(rows);
	lanes_transpose_blocks(rows + 4);
	UNROLLED
	for (int i = 0; i < 4; i++)
		lanes_deal_blocks(&rows[i], &rows[i + 4]);
}

/** Turns a vector for each packet into a vector for each field, or back. */
static __rte_always_inline void
lanes_transpose(lanes rows[LANES])
{
	UNROLLED
	for (int i = 0; i < LANES; i += 8)
		lanes_transpose_eight(rows + i);
	UNROLLED
	for (int i = 8; i < LANES; i++)
		lanes_deal_blocks(&rows[i - 8], &rows[i]);
}

/** A vector for each of the eight 32-bit fields from an offset in the records. */
static __rte_always_inline void
lanes_read_fields(lanes fields[8], const void *const records[LANES], size_t offset)
{
	UNROLLED
	for (int row = 0; row < 8; row++)
		fields[row] = lanes_read_row(records, offset, row);
	lanes_transpose_eight(fields);
}
