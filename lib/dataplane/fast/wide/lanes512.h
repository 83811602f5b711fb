/* SPDX-License-Identifier: BSD-3-Clause */
/* The primitives of lanes.h in AVX-512. */
#pragma once

#define UNPACK(which, a, b) ((lanes)_mm512_unpack##which((__m512i)(a), (__m512i)(b)))

/* Bit n of the table is the result for the inputs that spell n. */
#define BY_TABLE(table, a, b, c)                                                                   \
	((lanes)_mm512_ternarylogic_epi32((__m512i)(a), (__m512i)(b), (__m512i)(c), table))

static __rte_always_inline lane_mask
lanes_equal(lanes a, lanes b)
{
	return _mm512_cmpeq_epi32_mask((__m512i)a, (__m512i)b);
}

/** The lanes that have any of the bits. */
static __rte_always_inline lane_mask
lanes_test(lanes words, uint32_t bits)
{
	return _mm512_test_epi32_mask((__m512i)words, (__m512i)lanes_of(bits));
}

static __rte_always_inline lanes
lanes_choose(lane_mask which, lanes if_set, lanes if_clear)
{
	return (lanes)_mm512_mask_mov_epi32((__m512i)if_clear, which, (__m512i)if_set);
}

static __rte_always_inline lanes
lanes_swap_bytes(lanes words)
{
	return (lanes)_mm512_shuffle_epi8(
		(__m512i)words, _mm512_set4_epi32(0x0c0d0e0f, 0x08090a0b, 0x04050607, 0x00010203));
}

/** fractions * whole >> 32. */
static __rte_always_inline lanes
lanes_scale(lanes fractions, uint32_t whole)
{
	const __m512i by = _mm512_set1_epi32(whole),
		      even = _mm512_mul_epu32((__m512i)fractions, by),
		      odd = _mm512_mul_epu32(_mm512_srli_epi64((__m512i)fractions, 32), by);

	return (lanes)_mm512_mask_shuffle_epi32(odd, 0x5555, even, _MM_PERM_CDAB);
}

static __rte_always_inline lanes
lanes_gather(const uint32_t *array, lanes indexes)
{
	return (lanes)_mm512_i32gather_epi32((__m512i)indexes, array, sizeof(*array));
}

/** The lanes before the first that is not zero all hold different words. */
static __rte_always_inline lanes
lanes_repeats(lanes words)
{
	return (lanes)_mm512_conflict_epi32((__m512i)words);
}

/** high << 32 | low, for half of the lanes from `at`. */
static __rte_always_inline pairs
lanes_pairs(lanes low, lanes high, uint32_t at)
{
	const lanes order = {0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23};

	return (pairs)_mm512_permutex2var_epi32((__m512i)low, (__m512i)(order + at), (__m512i)high);
}

/** This and the next compare with sign. */
static __rte_always_inline pairs
pairs_max(pairs a, pairs b)
{
	return (pairs)_mm512_max_epi64((__m512i)a, (__m512i)b);
}

static __rte_always_inline lane_mask
pairs_above(pairs a, pairs b)
{
	return _mm512_cmpgt_epi64_mask((__m512i)a, (__m512i)b);
}

/** Of their blocks of four lanes, one row gets the even ones of both, and the other the odd. */
static __rte_always_inline void
lanes_deal_blocks(lanes *even, lanes *odd)
{
	const __m512i a = (__m512i)*even, b = (__m512i)*odd;

	*even = (lanes)_mm512_shuffle_i32x4(a, b, 0x88);
	*odd = (lanes)_mm512_shuffle_i32x4(a, b, 0xdd);
}

/** Eight fields of some records, placed so that lanes_transpose_eight() puts them in order. */
static __rte_always_inline lanes
lanes_read_row(const void *const records[LANES], size_t offset, int row)
{
	const char *low = records[row / 4 * 8 + row % 4],
		   *high = records[row / 4 * 8 + row % 4 + 4];

	return (lanes)_mm512_inserti64x4(
		_mm512_castsi256_si512(_mm256_loadu_si256((const void *)(low + offset))),
		_mm256_loadu_si256((const void *)(high + offset)), 1);
}
