/* SPDX-License-Identifier: BSD-3-Clause */
/* The fast path with AVX2 and BMI2: eight packets at a time where they are alike. */
#include <immintrin.h>

#include "wire/checksum.h"

/* Each half of a 32-bit lane is summed apart, and no packet is long enough to overflow one. */
static inline uint64_t
sum_bytes(const uint8_t *bytes, size_t length)
{
	__m256i sums = _mm256_setzero_si256();

	for (; length >= sizeof(sums); bytes += sizeof(sums), length -= sizeof(sums)) {
		__m256i words = _mm256_loadu_si256((const void *)bytes);

		sums = _mm256_add_epi32(
			sums,
			_mm256_add_epi32(_mm256_srli_epi32(words, 16),
					 _mm256_and_si256(words, _mm256_set1_epi32(UINT16_MAX))));
	}

	__m128i half =
		_mm_add_epi32(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1));

	return checksum_bytes(_mm_extract_epi64(half, 0) + _mm_extract_epi64(half, 1), bytes,
			      length);
}

#include "dataplane/fast/wide.h"

static void
receive(struct worker *worker, const struct lane *lane, struct rte_mbuf **mbufs, unsigned int count)
{
	reflect_burst(worker, lane, mbufs, count, reflect_each);
}

const struct fast_path fast_path_avx2 = {.name = "avx2", .receive = receive};
