/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/memory.h"

#include <numa.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>

#define HUGE_PAGE ((size_t)2 << 20)

void *
memory_map(size_t size, int node)
{
	/* Map one page more, and trim to a boundary that huge pages can start on. */
	size_t length = roundup(size, HUGE_PAGE);
	uint8_t *mapped = mmap(NULL, length + HUGE_PAGE, PROT_READ | PROT_WRITE,
			       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (mapped == MAP_FAILED)
		return NULL;

	size_t skipped = -(uintptr_t)mapped % HUGE_PAGE;
	uint8_t *memory = mapped + skipped;

	if (skipped > 0)
		munmap(mapped, skipped);
	munmap(memory + length, HUGE_PAGE - skipped);
	madvise(memory, length, MADV_HUGEPAGE);
	if (node >= 0 && numa_available() == 0 && numa_max_node() > 0)
		numa_tonode_memory(memory, length, node);
	return memset(memory, 0, size);
}

void
memory_unmap(void *memory, size_t size)
{
	if (memory != NULL)
		munmap(memory, roundup(size, HUGE_PAGE));
}
