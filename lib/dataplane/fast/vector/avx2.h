/* SPDX-License-Identifier: BSD-3-Clause */
/* The primitives of vector.h in AVX2. portable.h says what each does. */
#pragma once

#include <immintrin.h>

#include "dataplane/fast/vector/masks.h"

static __rte_always_inline vector
vector_choose(lane_mask which, vector if_set, vector if_clear)
{
	return (vector)_mm256_blendv_ps((__m256)if_clear, (__m256)if_set, (__m256)which);
}

static __rte_always_inline unsigned int
mask_to_set(lane_mask mask)
{
	return _mm256_movemask_ps((__m256)mask);
}

static __rte_always_inline vector
vector_max(vector a, vector b)
{
	return (vector)_mm256_max_epi32((__m256i)a, (__m256i)b);
}

static __rte_always_inline vector
vector_swap_bytes(vector words)
{
	const __m128i order = _mm_set_epi32(0x0c0d0e0f, 0x08090a0b, 0x04050607, 0x00010203);

	return (vector)_mm256_shuffle_epi8((__m256i)words, _mm256_broadcastsi128_si256(order));
}

static __rte_always_inline vector
vector_scale(vector fractions, uint32_t whole)
{
	const __m256i by = _mm256_set1_epi32(whole),
		      even = _mm256_mul_epu32((__m256i)fractions, by),
		      odd = _mm256_mul_epu32(_mm256_srli_epi64((__m256i)fractions, 32), by);

	return (vector)_mm256_blend_epi32(_mm256_srli_epi64(even, 32), odd, 0xaa);
}

static __rte_always_inline vector
vector_min(vector a, vector b)
{
	return (vector)_mm256_min_epi32((__m256i)a, (__m256i)b);
}

static __rte_always_inline uint32_t
vector_total(vector words)
{
	__m128i sums = _mm_add_epi32(_mm256_castsi256_si128((__m256i)words),
				     _mm256_extracti128_si256((__m256i)words, 1));

	sums = _mm_add_epi32(sums, _mm_unpackhi_epi64(sums, sums));
	return _mm_cvtsi128_si32(_mm_add_epi32(sums, _mm_srli_epi64(sums, 32)));
}

static __rte_always_inline bool
vector_any(vector words)
{
	return !_mm256_testz_si256((__m256i)words, (__m256i)words);
}

static __rte_always_inline pairs
vector_pairs(vector low, vector high, int half)
{
	const __m256i a = _mm256_unpacklo_epi32((__m256i)low, (__m256i)high),
		      b = _mm256_unpackhi_epi32((__m256i)low, (__m256i)high);

	return (pairs)(half == 0 ? _mm256_permute2x128_si256(a, b, 0x20)
				 : _mm256_permute2x128_si256(a, b, 0x31));
}

static __rte_always_inline pairs
vector_widen(vector words, int half)
{
	return (pairs)_mm256_cvtepu32_epi64(half == 0
						    ? _mm256_castsi256_si128((__m256i)words)
						    : _mm256_extracti128_si256((__m256i)words, 1));
}

/* Transposes both of the blocks of 4 by 4 that four vectors make. */
static __rte_always_inline void
transpose_blocks(vector to[4], const vector from[4])
{
	const __m256i *v = (const __m256i *)from;
	const __m256i t[] = {_mm256_unpacklo_epi32(v[0], v[1]), _mm256_unpackhi_epi32(v[0], v[1]),
			     _mm256_unpacklo_epi32(v[2], v[3]), _mm256_unpackhi_epi32(v[2], v[3])};

	to[0] = (vector)_mm256_unpacklo_epi64(t[0], t[2]);
	to[1] = (vector)_mm256_unpackhi_epi64(t[0], t[2]);
	to[2] = (vector)_mm256_unpacklo_epi64(t[1], t[3]);
	to[3] = (vector)_mm256_unpackhi_epi64(t[1], t[3]);
}

static __rte_always_inline void
vector_read(vector *columns, int count, const void *records, ptrdiff_t offset)
{
	const uint8_t *const *at = records;

	UNROLLED
	for (int word = 0; word < count; word += 4, offset += 16) {
		vector rows[4];

		UNROLLED
		for (int i = 0; i < 4; i++)
			rows[i] = (vector)_mm256_loadu2_m128i((const void *)(at[i + 4] + offset),
							      (const void *)(at[i] + offset));
		transpose_blocks(columns + word, rows);
	}
}

static __rte_always_inline void
vector_write(uint8_t *const records[LANES], ptrdiff_t offset, const vector *columns, int count)
{
	vector rows[16];

	UNROLLED
	for (int word = 0; word < count; word += 8, offset += 32) {
		transpose_blocks(rows, columns + word);
		if (count > 4)
			transpose_blocks(rows + 4, columns + word + 4);
		UNROLLED
		for (int i = 0; i < 4; i++) {
			void *low = records[i] + offset, *high = records[i + 4] + offset;
			const __m256i a = (__m256i)rows[i],
				      b = (__m256i)rows[count > 4 ? i + 4 : i];

			if (count == 4) {
				_mm256_storeu2_m128i(high, low, a);
			} else {
				_mm256_storeu_si256(low, _mm256_permute2x128_si256(a, b, 0x20));
				_mm256_storeu_si256(high, _mm256_permute2x128_si256(a, b, 0x31));
			}
		}
	}
}
