/* SPDX-License-Identifier: BSD-3-Clause */
/* Sixteen packets side by side in AVX-512 vectors, one in each 32-bit lane. */
#pragma once

#include <immintrin.h>
#include <rte_common.h>
#include <stdint.h>

#define LANES 16
#define ALL_LANES 0xffff
#define UNROLLED _Pragma("GCC unroll 64")

/* GNU C's operators work on this lane by lane, and take a scalar for all lanes. */
typedef uint32_t lanes __attribute__((vector_size(4 * LANES)));

static __rte_always_inline lanes
lanes_of(uint32_t value)
{
	return (lanes)_mm512_set1_epi32(value);
}

static __rte_always_inline __mmask16
lanes_equal(lanes a, lanes b)
{
	return _mm512_cmpeq_epi32_mask((__m512i)a, (__m512i)b);
}

static __rte_always_inline __mmask16
lanes_test(lanes words, uint32_t bits)
{
	return _mm512_test_epi32_mask((__m512i)words, (__m512i)lanes_of(bits));
}

static __rte_always_inline lanes
lanes_choose(__mmask16 which, lanes if_set, lanes if_clear)
{
	return (lanes)_mm512_mask_mov_epi32((__m512i)if_clear, which, (__m512i)if_set);
}

static __rte_always_inline lanes
lanes_swap_bytes(lanes words)
{
	return (lanes)_mm512_shuffle_epi8(
		(__m512i)words, _mm512_set4_epi32(0x0c0d0e0f, 0x08090a0b, 0x04050607, 0x00010203));
}

/** The two 16-bit halves added, as terms of an Internet checksum. */
static __rte_always_inline lanes
lanes_halves(lanes words)
{
	return (words & UINT16_MAX) + (words >> 16);
}

static __rte_always_inline lanes
lanes_fold(lanes sums)
{
	return (sums + (sums << 16 | sums >> 16)) >> 16;
}

/** As checksum_finish_udp(). The high halves are of no use. */
static __rte_always_inline lanes
lanes_finish_udp(lanes sums)
{
	const lanes folded = lanes_fold(sums);

	return lanes_choose(lanes_equal(folded, lanes_of(UINT16_MAX)), folded, ~folded);
}

/* Bit n of the table is the result for the inputs that spell n. */
#define BY_TABLE(table, a, b, c)                                                                   \
	((lanes)_mm512_ternarylogic_epi32((__m512i)(a), (__m512i)(b), (__m512i)(c), table))
#define OR_DIFFERENCE 0xf6 /* a | (b ^ c) */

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

/** pointers[i] = base + offsets[i], in octets. */
static __rte_always_inline void
lanes_point(void *pointers, const void *base, lanes offsets)
{
	const __m512i first = _mm512_set1_epi64((intptr_t)base);

	_mm512_storeu_si512(
		pointers, first + _mm512_cvtepu32_epi64(_mm512_castsi512_si256((__m512i)offsets)));
	_mm512_storeu_si512(
		(__m512i *)pointers + 1,
		first + _mm512_cvtepu32_epi64(_mm512_extracti64x4_epi64((__m512i)offsets, 1)));
}

/** high << 32 | low, for the eight lanes from `at`. */
static __rte_always_inline __m512i
lanes_pairs(lanes low, lanes high, uint32_t at)
{
	const lanes order = {0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23};

	return _mm512_permutex2var_epi32((__m512i)low, (__m512i)(order + at), (__m512i)high);
}

/** Transposes each of the four blocks of 4 by 4 that four rows make. */
static __rte_always_inline void
lanes_transpose_blocks(lanes rows[4])
{
	__m512i *v = (__m512i *)rows;
	const __m512i t[] = {_mm512_unpacklo_epi32(v[0], v[1]), _mm512_unpackhi_epi32(v[0], v[1]),
			     _mm512_unpacklo_epi32(v[2], v[3]), _mm512_unpackhi_epi32(v[2], v[3])};

	v[0] = _mm512_unpacklo_epi64(t[0], t[2]);
	v[1] = _mm512_unpackhi_epi64(t[0], t[2]);
	v[2] = _mm512_unpacklo_epi64(t[1], t[3]);
	v[3] = _mm512_unpackhi_epi64(t[1], t[3]);
}

/** One row gets the even blocks of both, and the other the odd. */
static __rte_always_inline void
lanes_deal_blocks(lanes *even, lanes *odd)
{
	const __m512i a = (__m512i)*even, b = (__m512i)*odd;

	*even = (lanes)_mm512_shuffle_i32x4(a, b, 0x88);
	*odd = (lanes)_mm512_shuffle_i32x4(a, b, 0xdd);
}

static __rte_always_inline void
lanes_transpose_eight(lanes rows[LANES / 2])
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
	lanes_transpose_eight(rows);
	lanes_transpose_eight(rows + LANES / 2);
	UNROLLED
	for (int i = 0; i < LANES / 2; i++)
		lanes_deal_blocks(&rows[i], &rows[i + LANES / 2]);
}

/** A vector for each of eight fields of sixteen records, for under half the work. */
static __rte_always_inline void
lanes_read_fields(lanes fields[LANES / 2], const void *const records[LANES], size_t offset)
{
	UNROLLED
	for (int i = 0; i < LANES / 2; i++) {
		const int at = i / 4 * 8 + i % 4;

		fields[i] = (lanes)_mm512_inserti64x4(
			_mm512_castsi256_si512(_mm256_loadu_si256(
				(const void *)((const char *)records[at] + offset))),
			_mm256_loadu_si256((const void *)((const char *)records[at + 4] + offset)),
			1);
	}
	lanes_transpose_eight(fields);
}
