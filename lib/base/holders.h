/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Memory with a count of its holders, for structures whose copies share their parts. A part may be
 * changed only while it has one holder. Any thread may add or drop a holder.
 */
#pragma once

#include <stdalign.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>

struct held_memory {
	atomic_size_t holders;
	alignas(max_align_t) char bytes[];
};

static inline struct held_memory *
holders_header(const void *memory)
{
	return (struct held_memory *)((const char *)memory - offsetof(struct held_memory, bytes));
}

/** Returns zeroed memory that has one holder, or NULL. */
static inline void *
holders_alloc(size_t size)
{
	struct held_memory *header = calloc(1, sizeof(*header) + size);

	if (header == NULL)
		return NULL;
	atomic_init(&header->holders, 1);
	return header->bytes;
}

static inline void
holders_add(const void *memory)
{
	atomic_fetch_add_explicit(&holders_header(memory)->holders, 1, memory_order_relaxed);
}

static inline bool
holders_shared(const void *memory)
{
	return atomic_load(&holders_header(memory)->holders) > 1;
}

/** Returns true if that was the last holder, who must then call holders_free(). */
static inline bool
holders_drop(const void *memory)
{
	return atomic_fetch_sub(&holders_header(memory)->holders, 1) == 1;
}

static inline void
holders_free(const void *memory)
{
	free(holders_header(memory));
}
