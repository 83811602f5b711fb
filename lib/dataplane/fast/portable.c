/* SPDX-License-Identifier: BSD-3-Clause */
/* The fast path for any CPU. */
#include "wire/checksum.h"

static inline uint64_t
sum_padding(const uint8_t *bytes, size_t length)
{
	return checksum_bytes(0, bytes, length);
}

#include "dataplane/fast/one.h"

const struct fast_path fast_path_portable = {.name = "portable", .receive = receive_one_by_one};
