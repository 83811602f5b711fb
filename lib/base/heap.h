/* SPDX-License-Identifier: BSD-3-Clause */
/* A binary heap of timers, the earliest first. The caller provides its memory. */
#pragma once

#include <stdint.h>

struct heap_timer {
	int64_t due_ns;
	uint32_t id;
};

struct heap {
	struct heap_timer *timers;
	uint32_t *positions; /* for each ID, where its timer is in the heap */
	uint32_t count;
};

static inline void
heap_place(struct heap *heap, uint32_t at, struct heap_timer timer)
{
	heap->timers[at] = timer;
	heap->positions[timer.id] = at;
}

/** Fills the vacant position `at`, moving the timer up or down until the heap is in order. */
static inline void
heap_fill(struct heap *heap, uint32_t at, struct heap_timer timer)
{
	const struct heap_timer *timers = heap->timers;
	const uint32_t count = heap->count;

	for (; at > 0 && timers[(at - 1) / 2].due_ns > timer.due_ns; at = (at - 1) / 2)
		heap_place(heap, at, timers[(at - 1) / 2]);
	for (uint32_t child; (child = 2 * at + 1) < count; at = child) {
		child += child + 1 < count && timers[child + 1].due_ns < timers[child].due_ns;
		if (timers[child].due_ns >= timer.due_ns)
			break;
		heap_place(heap, at, timers[child]);
	}
	heap_place(heap, at, timer);
}

/** Adds a timer whose ID is not in the heap yet. The caller ensures that there is room. */
static inline void
heap_add(struct heap *heap, uint32_t id, int64_t due_ns)
{
	heap_fill(heap, heap->count++, (struct heap_timer){due_ns, id});
}

/** Gives a new time to a timer that is in the heap. */
static inline void
heap_move(struct heap *heap, uint32_t id, int64_t due_ns)
{
	heap_fill(heap, heap->positions[id], (struct heap_timer){due_ns, id});
}

static inline void
heap_remove(struct heap *heap, uint32_t id)
{
	const uint32_t at = heap->positions[id];

	if (at != --heap->count)
		heap_fill(heap, at, heap->timers[heap->count]);
}
