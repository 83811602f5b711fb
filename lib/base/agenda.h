/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Timers, the earliest first, for work that mostly comes round in turn. A timer that is set no
 * earlier than the one before it joins a queue, at constant cost. Any other goes to a heap. The
 * caller provides the memory.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "base/heap.h"

#define AGENDA_IN_HEAP UINT32_MAX

struct agenda_entry {
	int64_t due_ns;
	uint32_t earlier; /* its neighbours in the queue; AGENDA_IN_HEAP if it is not there */
	uint32_t later;
};

struct agenda {
	struct agenda_entry *entries; /* by ID. The queue is a ring through the one at `end` */
	uint32_t end;
	struct heap heap;
};

/** Returns the memory for timers with IDs below `count`. */
static inline size_t
agenda_size(uint32_t count)
{
	return (count + 1) * sizeof(struct agenda_entry) +
	       count * (sizeof(struct heap_timer) + sizeof(uint32_t));
}

/** Starts with every timer at INT64_MAX. The memory must be aligned for any type. */
static inline void
agenda_init(struct agenda *agenda, void *memory, uint32_t count)
{
	struct agenda_entry *entries = memory;
	struct heap_timer *timers = (struct heap_timer *)(entries + count + 1);

	*agenda = (struct agenda){entries, count, {timers, (uint32_t *)(timers + count), 0}};
	entries[count] = (struct agenda_entry){INT64_MIN, count, count};
	for (uint32_t id = 0; id < count; id++) {
		entries[id] = (struct agenda_entry){INT64_MAX, AGENDA_IN_HEAP, 0};
		heap_add(&agenda->heap, id, INT64_MAX);
	}
}

static inline struct heap_timer
agenda_first(const struct agenda *agenda)
{
	const uint32_t id = agenda->entries[agenda->end].later;
	const struct heap_timer queued = {agenda->entries[id].due_ns, id};

	if (agenda->heap.count > 0 &&
	    (id == agenda->end || agenda->heap.timers[0].due_ns < queued.due_ns))
		return agenda->heap.timers[0];
	return queued;
}

static inline void
agenda_unqueue(struct agenda *agenda, uint32_t id)
{
	struct agenda_entry *entries = agenda->entries, *entry = &entries[id];

	entries[entry->earlier].later = entry->later;
	entries[entry->later].earlier = entry->earlier;
	entry->earlier = AGENDA_IN_HEAP;
}

static inline void
agenda_move(struct agenda *agenda, uint32_t id, int64_t due_ns)
{
	struct agenda_entry *entries = agenda->entries, *end = &entries[agenda->end];

	if (entries[id].due_ns == due_ns)
		return;
	if (entries[id].earlier == AGENDA_IN_HEAP)
		heap_remove(&agenda->heap, id);
	else
		agenda_unqueue(agenda, id);
	entries[id].due_ns = due_ns;

	/* One timer that is far ahead must not keep all others out of the queue. */
	if (entries[end->earlier].due_ns > due_ns) {
		const uint32_t last = end->earlier;

		agenda_unqueue(agenda, last);
		heap_add(&agenda->heap, last, entries[last].due_ns);
	}
	if (entries[end->earlier].due_ns > due_ns) {
		heap_add(&agenda->heap, id, due_ns);
		return;
	}
	entries[id] = (struct agenda_entry){due_ns, end->earlier, agenda->end};
	entries[end->earlier].later = id;
	end->earlier = id;
}
