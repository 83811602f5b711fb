/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/agenda.h"

#include <criterion/criterion.h>

#include "support/random.h"

#define IDS 40

static struct agenda agenda;
static int64_t memory[IDS * 8];

static void
start(void)
{
	cr_assert_leq(agenda_size(IDS), sizeof(memory));
	agenda_init(&agenda, memory, IDS);
}

Test(agenda, gives_the_earliest_timer_however_they_are_moved, .init = start)
{
	int64_t due[IDS];
	uint64_t seed = 1;

	for (uint32_t id = 0; id < IDS; id++)
		due[id] = INT64_MAX;
	for (int64_t step = 0; step < 20000; step++) {
		const struct heap_timer first = agenda_first(&agenda);
		const uint64_t kind = random_below(&seed, 10);
		const uint32_t chosen = kind < 5 ? first.id : random_below(&seed, IDS);

		for (uint32_t id = 0; id < IDS; id++)
			if (first.id >= IDS || due[first.id] != first.due_ns ||
			    due[id] < first.due_ns)
				cr_assert_fail("step %ld", step);
		due[chosen] = kind == 9
				      ? INT64_MAX
				      : step + (kind < 4 ? 50 : (int64_t)random_below(&seed, 100));
		agenda_move(&agenda, chosen, due[chosen]);
	}
}

Test(agenda, timers_in_turn_stay_out_of_the_heap_beside_one_that_is_far_ahead, .init = start)
{
	agenda_move(&agenda, 0, 1000000);
	for (uint32_t id = 1; id < IDS; id++)
		agenda_move(&agenda, id, id);
	for (int turn = 0; turn < 1000; turn++) {
		const struct heap_timer first = agenda_first(&agenda);

		agenda_move(&agenda, first.id, first.due_ns + IDS);
	}
	cr_expect_eq(agenda.heap.count, 1);
}
