/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/heap.h"

#include <criterion/criterion.h>

#include "support/random.h"

#define IDS 40

Test(heap, removing_any_timer_leaves_the_rest_in_order)
{
	struct heap_timer timers[IDS];
	uint32_t positions[IDS], count = 0;
	struct heap heap = {timers, positions, 0};
	int64_t due[IDS] = {0}; /* 0: not in the heap */
	uint64_t seed = 1;

	for (int step = 0; step < 5000; step++) {
		const uint32_t chosen = random_below(&seed, step < 100 ? 2 : IDS);
		bool sound = true;

		if (due[chosen] != 0) {
			heap_remove(&heap, chosen);
			due[chosen] = 0;
			count--;
		} else {
			due[chosen] = 1 + (int64_t)random_below(&seed, 100);
			heap_add(&heap, chosen, due[chosen]);
			count++;
		}
		for (uint32_t id = 0; id < IDS; id++)
			sound &= due[id] == 0 ||
				 (positions[id] < count && timers[positions[id]].id == id &&
				  timers[positions[id]].due_ns == due[id]);
		for (uint32_t at = 1; at < count; at++)
			sound &= timers[(at - 1) / 2].due_ns <= timers[at].due_ns;
		if (!sound || heap.count != count)
			cr_assert_fail("step %d", step);
	}
}
