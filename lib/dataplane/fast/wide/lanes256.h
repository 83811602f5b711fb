/* SPDX-License-Identifier: BSD-3-Clause */
/* The primitives of lanes.h in AVX2. lanes512.h says what each does. */
#pragma once

#define UNPACK(which, a, b) ((lanes)_mm256_unpack##which((__m256i)(a), (__m256i)(b)))

static __rte_always_inline lane_mask
lanes_equal(lanes a, lanes b)
{
	return _mm256_movemask_ps((__m256)(a == b));
}

static __rte_always_inline lane_mask
lanes_test(lanes words, uint32_t bits)
{
	return ~lanes_equal(words & bits, lanes_of(0));
}

static __rte_always_inline lanes
lanes_choose(lane_mask which, lanes if_set, lanes if_clear)
{
	const lanes signs = lanes_of(which) << (lanes){31, 30, 29, 28, 27, 26, 25, 24};

	return (lanes)_mm256_blendv_ps((__m256)if_clear, (__m256)if_set, (__m256)signs);
}

static __rte_always_inline lanes
lanes_swap_bytes(lanes words)
{
	const __m128i order = _mm_set_epi32(0x0c0d0e0f, 0x08090a0b, 0x04050607, 0x00010203);

	return (lanes)_mm256_shuffle_epi8((__m256i)words, _mm256_broadcastsi128_si256(order));
}

static __rte_always_inline lanes
lanes_scale(lanes fractions, uint32_t whole)
{
	const __m256i by = _mm256_set1_epi32(whole),
		      even = _mm256_mul_epu32((__m256i)fractions, by),
		      odd = _mm256_mul_epu32(_mm256_srli_epi64((__m256i)fractions, 32), by);

	return (lanes)_mm256_blend_epi32(_mm256_srli_epi64(even, 32), odd, 0xaa);
}

static __rte_always_inline lanes
lanes_gather(const uint32_t *array, lanes indexes)
{
	return (lanes)_mm256_i32gather_epi32((const int *)array, (__m256i)indexes, sizeof(*array));
}

/* Of two equal lanes, it may mark the earlier. */
static __rte_always_inline lanes
lanes_repeats(lanes words)
{
	const lanes order = {0, 1, 2, 3, 4, 5, 6, 7};
	lanes repeats = {0};

	UNROLLED
	for (uint32_t turn = 1; turn <= LANES / 2; turn++)
		repeats |= (lanes)(words == (lanes)_mm256_permutevar8x32_epi32(
						    (__m256i)words, (__m256i)(order - turn)));
	return repeats;
}

static __rte_always_inline pairs
lanes_pairs(lanes low, lanes high, uint32_t at)
{
	const __m256i a = (__m256i)UNPACK(lo_epi32, low, high),
		      b = (__m256i)UNPACK(hi_epi32, low, high);

	return (pairs)(at == 0 ? _mm256_permute2x128_si256(a, b, 0x20)
			       : _mm256_permute2x128_si256(a, b, 0x31));
}

static __rte_always_inline pairs
pairs_max(pairs a, pairs b)
{
	return (pairs)_mm256_blendv_epi8((__m256i)b, (__m256i)a,
					 _mm256_cmpgt_epi64((__m256i)a, (__m256i)b));
}

static __rte_always_inline lane_mask
pairs_above(pairs a, pairs b)
{
	return _mm256_movemask_pd((__m256d)_mm256_cmpgt_epi64((__m256i)a, (__m256i)b));
}

static __rte_always_inline void
lanes_deal_blocks(lanes *even, lanes *odd)
{
	const __m256i a = (__m256i)*even, b = (__m256i)*odd;

	*even = (lanes)_mm256_permute2x128_si256(a, b, 0x20);
	*odd = (lanes)_mm256_permute2x128_si256(a, b, 0x31);
}

static __rte_always_inline lanes
lanes_read_row(const void *const records[LANES], size_t offset, int row)
{
	return (lanes)_mm256_loadu_si256((const void *)((const char *)records[row] + offset));
}
