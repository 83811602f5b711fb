/* SPDX-License-Identifier: BSD-3-Clause */
/* Large tables for a worker, outside DPDK's heap so that they need no reserved hugepages. */
#pragma once

#include <stddef.h>

/**
 * Maps zeroed memory on a NUMA node (any, if negative), in transparent huge pages where the kernel
 * has them. Every page is touched now, so that a worker never faults. Returns NULL on failure.
 */
void *memory_map(size_t size, int node);

/** NULL is allowed. */
void memory_unmap(void *memory, size_t size);
