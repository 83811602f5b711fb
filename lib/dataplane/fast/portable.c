/* SPDX-License-Identifier: BSD-3-Clause */
/* The fast path for any CPU. */
#include "wire/checksum.h"

static inline uint64_t
sum_bytes(const uint8_t *bytes, size_t length)
{
	return checksum_bytes(0, bytes, length);
}

#include "dataplane/fast/one.h"

static void
receive(struct worker *worker, const struct lane *lane, struct rte_mbuf **mbufs, unsigned int count)
{
	struct burst burst = burst_start(worker, lane);

	burst_prepare(&burst, mbufs, count);
	reflect_each(&burst, lane, mbufs, 0, count);
	burst_finish(&burst);
}

const struct fast_path fast_path_portable = {.name = "portable", .receive = receive};
