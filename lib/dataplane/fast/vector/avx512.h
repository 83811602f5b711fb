/* SPDX-License-Identifier: BSD-3-Clause */
/* The primitives of vector.h in AVX-512. portable.h and masks.h say what each does. */
#pragma once

#include <immintrin.h>

typedef __mmask16 lane_mask;

static __rte_always_inline lane_mask
vector_equal(vector a, vector b)
{
	return _mm512_cmpeq_epi32_mask((__m512i)a, (__m512i)b);
}

static __rte_always_inline lane_mask
vector_less(vector a, vector b)
{
	return _mm512_cmplt_epi32_mask((__m512i)a, (__m512i)b);
}

static __rte_always_inline lane_mask
vector_test(vector words, uint32_t bits)
{
	return _mm512_test_epi32_mask((__m512i)words, (__m512i)vector_of(bits));
}

static __rte_always_inline vector
vector_choose(lane_mask which, vector if_set, vector if_clear)
{
	return (vector)_mm512_mask_mov_epi32((__m512i)if_clear, which, (__m512i)if_set);
}

static __rte_always_inline vector
vector_when(lane_mask which, vector words)
{
	return (vector)_mm512_maskz_mov_epi32(which, (__m512i)words);
}

static __rte_always_inline unsigned int
mask_to_set(lane_mask mask)
{
	return mask;
}

static __rte_always_inline lane_mask
mask_from_set(unsigned int set)
{
	return set;
}

static __rte_always_inline vector
vector_max(vector a, vector b)
{
	return (vector)_mm512_max_epi32((__m512i)a, (__m512i)b);
}

static __rte_always_inline vector
vector_swap_bytes(vector words)
{
	return (vector)_mm512_shuffle_epi8(
		(__m512i)words, _mm512_set4_epi32(0x0c0d0e0f, 0x08090a0b, 0x04050607, 0x00010203));
}

static __rte_always_inline vector
vector_scale(vector fractions, uint32_t whole)
{
	const __m512i by = _mm512_set1_epi32(whole),
		      even = _mm512_mul_epu32((__m512i)fractions, by),
		      odd = _mm512_mul_epu32(_mm512_srli_epi64((__m512i)fractions, 32), by);

	return (vector)_mm512_mask_shuffle_epi32(odd, 0x5555, even, _MM_PERM_CDAB);
}

static __rte_always_inline vector
vector_min(vector a, vector b)
{
	return (vector)_mm512_min_epi32((__m512i)a, (__m512i)b);
}

static __rte_always_inline vector
vector_octets_below(vector words, uint32_t places, vector limits)
{
	return (vector)_mm512_maskz_mov_epi8(
		_mm512_cmplt_epi8_mask((__m512i)vector_of(places), (__m512i)limits),
		(__m512i)words);
}

static __rte_always_inline void
vector_load_line(vector words[LINE_VECTORS], const uint8_t *octets, size_t length)
{
	words[0] = (vector)_mm512_maskz_loadu_epi8(_bzhi_u64(UINT64_MAX, length), octets);
}

static __rte_always_inline uint32_t
vector_total(vector words)
{
	return _mm512_reduce_add_epi32((__m512i)words);
}

static __rte_always_inline bool
vector_any(vector words)
{
	return _mm512_test_epi32_mask((__m512i)words, (__m512i)words) != 0;
}

static __rte_always_inline pairs
vector_pairs(vector low, vector high, int half)
{
	const vector order = {0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23};

	return (pairs)_mm512_permutex2var_epi32((__m512i)low, (__m512i)(order + 8 * half),
						(__m512i)high);
}

static __rte_always_inline pairs
vector_widen(vector words, int half)
{
	const vector order = {0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7};

	return (pairs)_mm512_maskz_permutexvar_epi32(0x5555, (__m512i)(order + 8 * half),
						     (__m512i)words);
}

/* The table is a truth table: bit n is the result when the three input bits form the number n. */
#define BY_TABLE(table, a, b, c)                                                                   \
	((vector)_mm512_ternarylogic_epi32((__m512i)(a), (__m512i)(b), (__m512i)(c), table))
#define VECTOR_PARITY(a, b, c) BY_TABLE(0x96, a, b, c)
#define VECTOR_SELECT(a, b, c) BY_TABLE(0xca, a, b, c)
#define VECTOR_MAJORITY(a, b, c) BY_TABLE(0xe8, a, b, c)

/* Transposes each of the blocks of 4 by 4 that four vectors make. */
static __rte_always_inline void
transpose_blocks(__m512i v[4])
{
	const __m512i t[] = {_mm512_unpacklo_epi32(v[0], v[1]), _mm512_unpackhi_epi32(v[0], v[1]),
			     _mm512_unpacklo_epi32(v[2], v[3]), _mm512_unpackhi_epi32(v[2], v[3])};

	v[0] = _mm512_unpacklo_epi64(t[0], t[2]);
	v[1] = _mm512_unpackhi_epi64(t[0], t[2]);
	v[2] = _mm512_unpacklo_epi64(t[1], t[3]);
	v[3] = _mm512_unpackhi_epi64(t[1], t[3]);
}

/*
 * For each pair of vectors whose indexes differ by `apart`, moves the even 128-bit blocks of both
 * to the first, and the odd blocks to the second.
 */
static __rte_always_inline void
deinterleave_blocks(__m512i *v, int count, int apart)
{
	UNROLLED
	for (int i = 0; i < count; i++) {
		if (i & apart)
			continue;

		const __m512i a = v[i], b = v[i + apart];

		v[i] = _mm512_shuffle_i32x4(a, b, 0x88);
		v[i + apart] = _mm512_shuffle_i32x4(a, b, 0xdd);
	}
}

/*
 * Loads one row for vector_read(). Records of 4 or 8 words share a vector, and are placed so that
 * the transposition leaves them in lane order.
 */
static __rte_always_inline __m512i
read_row(const uint8_t *const *at, ptrdiff_t offset, int row, int count)
{
	if (count == 16)
		return _mm512_loadu_si512(at[row] + offset);
	if (count == 8)
		return _mm512_inserti64x4(
			_mm512_castsi256_si512(
				_mm256_loadu_si256((const void *)(at[row + (row & 4)] + offset))),
			_mm256_loadu_si256((const void *)(at[row + (row & 4) + 4] + offset)), 1);

	__m512i v = _mm512_broadcast_i32x4(_mm_loadu_si128((const void *)(at[row] + offset)));

	v = _mm512_inserti32x4(v, _mm_loadu_si128((const void *)(at[row + 4] + offset)), 1);
	v = _mm512_inserti32x4(v, _mm_loadu_si128((const void *)(at[row + 8] + offset)), 2);
	return _mm512_inserti32x4(v, _mm_loadu_si128((const void *)(at[row + 12] + offset)), 3);
}

static __rte_always_inline void
vector_read(vector *columns, int count, const void *records, ptrdiff_t offset)
{
	__m512i v[16];

	UNROLLED
	for (int i = 0; i < count; i++)
		v[i] = read_row(records, offset, i, count);
	UNROLLED
	for (int i = 0; i < count; i += 4)
		transpose_blocks(v + i);
	if (count >= 8)
		deinterleave_blocks(v, count, 4);
	if (count == 16)
		deinterleave_blocks(v, count, 8);
	UNROLLED
	for (int i = 0; i < count; i++)
		columns[i] = (vector)v[i];
}

static __rte_always_inline void
vector_write(uint8_t *const records[LANES], ptrdiff_t offset, const vector *columns, int count)
{
	__m512i v[16];

	UNROLLED
	for (int i = 0; i < count; i++)
		v[i] = (__m512i)columns[i];
	UNROLLED
	for (int i = 0; i < count; i += 4)
		transpose_blocks(v + i);
	if (count == 16) {
		deinterleave_blocks(v, count, 4);
		deinterleave_blocks(v, count, 8);
		UNROLLED
		for (int i = 0; i < 16; i++)
			_mm512_storeu_si512(records[i] + offset, v[i]);
	} else if (count == 8) {
		const pairs order = {0, 1, 8, 9, 2, 3, 10, 11};

		UNROLLED
		for (int i = 0; i < 8; i++) {
			const __m512i two = _mm512_permutex2var_epi64(
				v[i % 4], (__m512i)(order + (i & 4)), v[i % 4 + 4]);

			_mm256_storeu_si256((void *)(records[i + (i & 4)] + offset),
					    _mm512_castsi512_si256(two));
			_mm256_storeu_si256((void *)(records[i + (i & 4) + 4] + offset),
					    _mm512_extracti64x4_epi64(two, 1));
		}
	} else {
		UNROLLED
		for (int i = 0; i < 4; i++) {
			_mm_storeu_si128((void *)(records[i] + offset),
					 _mm512_castsi512_si128(v[i]));
			_mm_storeu_si128((void *)(records[i + 4] + offset),
					 _mm512_extracti32x4_epi32(v[i], 1));
			_mm_storeu_si128((void *)(records[i + 8] + offset),
					 _mm512_extracti32x4_epi32(v[i], 2));
			_mm_storeu_si128((void *)(records[i + 12] + offset),
					 _mm512_extracti32x4_epi32(v[i], 3));
		}
	}
}
