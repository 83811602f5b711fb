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

/** Has the compiler read an array's elements from memory, which is cheaper than from a vector. */
static __rte_always_inline void
lanes_to_memory(const void *array)
{
	__asm__("" : : "r"(array) : "memory");
}

/** Turns a vector for each packet into a vector for each field, or back. */
static __rte_always_inline void
lanes_transpose(lanes rows[LANES])
{
	__m512i *v = (__m512i *)rows, t[LANES];

	UNROLLED
	for (int i = 0; i < LANES; i += 2) {
		t[i] = _mm512_unpacklo_epi32(v[i], v[i + 1]);
		t[i + 1] = _mm512_unpackhi_epi32(v[i], v[i + 1]);
	}
	UNROLLED
	for (int i = 0; i < LANES; i += 4) {
		v[i] = _mm512_unpacklo_epi64(t[i], t[i + 2]);
		v[i + 1] = _mm512_unpackhi_epi64(t[i], t[i + 2]);
		v[i + 2] = _mm512_unpacklo_epi64(t[i + 1], t[i + 3]);
		v[i + 3] = _mm512_unpackhi_epi64(t[i + 1], t[i + 3]);
	}
	/* Every 4 by 4 block is now transposed within itself; the blocks remain to be. */
	UNROLLED
	for (int i = 0; i < LANES / 2; i++) {
		int at = i / 4 * 8 + i % 4;

		t[at] = _mm512_shuffle_i32x4(v[at], v[at + 4], 0x88);
		t[at + 4] = _mm512_shuffle_i32x4(v[at], v[at + 4], 0xdd);
	}
	UNROLLED
	for (int i = 0; i < LANES / 2; i++) {
		v[i] = _mm512_shuffle_i32x4(t[i], t[i + 8], 0x88);
		v[i + 8] = _mm512_shuffle_i32x4(t[i], t[i + 8], 0xdd);
	}
}
