/* SPDX-License-Identifier: BSD-3-Clause */
/* The fast path with AVX-512: sixteen packets at a time where they are alike. */
#include <immintrin.h>

#include "wire/checksum.h"

static inline uint64_t
sum_bytes(const uint8_t *bytes, size_t length)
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

#include "dataplane/fast/authenticated.h"
#include "dataplane/fast/wide.h"

static __rte_always_inline void
reflect_rest(struct burst *burst, const struct lane *lane, struct rte_mbuf **mbufs,
	     unsigned int first, unsigned int end)
{
	if (!burst->worker->stamped_each &&
	    mbufs[first]->data_len > STAMP_AUTH_BASE_LEN + ETHERNET_HEADER_LEN)
		first += reflect_authenticated(burst, lane, mbufs + first, end - first);
	if (first < end)
		reflect_each(burst, lane, mbufs, first, end);
}

static void
receive(struct worker *worker, const struct lane *lane, struct rte_mbuf **mbufs, unsigned int count)
{
	reflect_burst(worker, lane, mbufs, count, reflect_rest);
}

const struct fast_path fast_path_avx512 = {.name = "avx512", .receive = receive};
