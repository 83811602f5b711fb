/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/wheel.h"

#include <sys/param.h>

/* A few microseconds of work. At 64 empty slots a step, it is enough for a whole turn. */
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
	/* The cursor rests while the wheel is empty. */
	if (wheel->count++ == 0) {
		wheel->cursor = (now_ns >> WHEEL_SLOT_SHIFT) - 1;
		wheel->next_turn = INT64_MAX;
	}
	/* It must stay behind those of its slot that have yet to be passed over. */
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

	/* A turn sees every timer. So after a stall, turns in which none is due can be left out. */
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
