/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/wheel.h"

#include <sys/param.h>

/*
 * MAX_STEPS bounds wheel_take() to a few microseconds. A step skips up to 64 empty slots, so that
 * covers a whole turn. Passing over a timer may miss the cache, and counts as several steps.
 */
#define MAX_STEPS 1024
#define STEPS_PER_TIMER 16

static int64_t
slot_of(const struct wheel_timer *timer)
{
	return (timer->due_ns + (1 << WHEEL_SLOT_SHIFT) - 1) >> WHEEL_SLOT_SHIFT;
}

static void
append(struct wheel *wheel, struct wheel_timer *timer)
{
	const int64_t due = MAX(slot_of(timer), wheel->cursor + 1), turn = due / WHEEL_SLOTS;
	const size_t slot = due % WHEEL_SLOTS;
	struct wheel_timer **last = &wheel->last[slot];

	if (turn > wheel->cursor / WHEEL_SLOTS)
		wheel->next_turn = MIN(wheel->next_turn, turn);
	wheel->occupied[slot / 64] |= UINT64_C(1) << slot % 64;
	timer->next = *last != NULL ? (*last)->next : timer;
	if (*last != NULL)
		(*last)->next = timer;
	*last = timer;
}

void
wheel_add(struct wheel *wheel, struct wheel_timer *timer, int64_t now_ns)
{
	/* The cursor does not move while the wheel is empty, so bring it up to date. */
	if (wheel->count++ == 0) {
		wheel->cursor = (now_ns >> WHEEL_SLOT_SHIFT) - 1;
		wheel->next_turn = INT64_MAX;
	}
	/*
	 * If the timer belongs to a later turn of the slot that is being visited, queue it behind
	 * the timers that have yet to be visited. That keeps the slot's timers in their order.
	 */
	if (wheel->visiting != NULL && slot_of(timer) > wheel->cursor &&
	    (slot_of(timer) - wheel->cursor) % WHEEL_SLOTS == 0) {
		timer->next = NULL;
		wheel->last_to_visit->next = timer;
		wheel->last_to_visit = timer;
		return;
	}
	append(wheel, timer);
}

/* Moves the cursor on, past empty slots, but not past `limit`. */
static void
advance(struct wheel *wheel, int64_t limit)
{
	const size_t next = (wheel->cursor + 1) % WHEEL_SLOTS;
	const uint64_t ahead = wheel->occupied[next / 64] >> next % 64;
	const int64_t empty = ahead != 0 ? __builtin_ctzll(ahead) : 63 - (int)(next % 64);

	/*
	 * Each turn visits every timer, so next_turn is the earliest turn in which one is due.
	 * After a stall, skip the turns before it.
	 */
	if (next == 0) {
		wheel->cursor = MIN(wheel->next_turn, limit / WHEEL_SLOTS) * WHEEL_SLOTS - 1;
		wheel->next_turn = INT64_MAX;
	}
	wheel->cursor = MIN(wheel->cursor + 1 + empty, limit);

	const size_t slot = wheel->cursor % WHEEL_SLOTS;
	struct wheel_timer **last = &wheel->last[slot];

	if (*last != NULL) {
		wheel->visiting = (*last)->next;
		wheel->last_to_visit = *last;
		(*last)->next = NULL;
		*last = NULL;
		wheel->occupied[slot / 64] &= ~(UINT64_C(1) << slot % 64);
	}
}

static struct wheel_timer *
next_in_slot(struct wheel *wheel)
{
	struct wheel_timer *timer = wheel->visiting;

	wheel->visiting = timer->next;
	return timer;
}

struct wheel_timer *
wheel_take(struct wheel *wheel, int64_t now_ns)
{
	for (int steps = 0; steps < MAX_STEPS && wheel->count > 0; steps++) {
		if (wheel->visiting == NULL) {
			if (wheel->cursor >= now_ns >> WHEEL_SLOT_SHIFT)
				break;
			advance(wheel, now_ns >> WHEEL_SLOT_SHIFT);
			continue;
		}

		struct wheel_timer *timer = next_in_slot(wheel);

		if (slot_of(timer) <= wheel->cursor) {
			wheel->count--;
			return timer;
		}
		append(wheel, timer);
		steps += STEPS_PER_TIMER;
	}
	return NULL;
}

struct wheel_timer *
wheel_take_any(struct wheel *wheel)
{
	if (wheel->count == 0)
		return NULL;
	while (wheel->visiting == NULL)
		advance(wheel, INT64_MAX);
	wheel->count--;
	return next_in_slot(wheel);
}
