/* SPDX-License-Identifier: BSD-3-Clause */
#include "memory.h"

#include <stdlib.h>

#include "base/log.h"

void *
memory_need(void *memory)
{
	if (memory != NULL)
		return memory;
	log_info("out of memory; choose a shorter period or fewer sites");
	exit(EXIT_FAILED);
}

void *
memory_grow(void *array, size_t count, size_t size)
{
	/* The room is always a power of two. */
	if ((count & (count - 1)) != 0)
		return array;
	return memory_need(reallocarray(array, MAX(2 * count, 1), size));
}
