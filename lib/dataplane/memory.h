/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Allocates a worker's large tables outside DPDK's heap, so that they need no reserved hugepages.
 */
#pragma once

#include <stddef.h>

/**
 * Maps zeroed memory on a NUMA node (any, if negative), in transparent huge pages where the kernel
 * has them. Every page is touched now, so that a worker never faults. Returns NULL on failure.
 */
void *memory_map(size_t size, int node);

/** Frees memory from memory_map(), which must have been given the same size. NULL is allowed. */
void memory_unmap(void *memory, size_t size);
