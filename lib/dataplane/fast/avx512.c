/* SPDX-License-Identifier: BSD-3-Clause */
/* The fast path with AVX-512. */
#include <immintrin.h>

#include "wire/checksum.h"

static inline uint64_t
sum_padding(const uint8_t *bytes, size_t length)
{
	__m512i sums = _mm512_setzero_si512();

	for (size_t at = 0; at < length; at += sizeof(sums)) {
		__m512i words = _mm512_maskz_loadu_epi8(
			_bzhi_u64(UINT64_MAX, MIN(length - at, sizeof(sums))), bytes + at);

		sums = _mm512_add_epi32(
			sums,
			_mm512_add_epi32(_mm512_srli_epi32(words, 16),
					 _mm512_and_si512(words, _mm512_set1_epi32(UINT16_MAX))));
	}
	return (uint32_t)_mm512_reduce_add_epi32(sums);
}

#include "dataplane/fast/one.h"

const struct fast_path fast_path_avx512 = {.name = "avx512", .receive = receive_one_by_one};
