/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/wheel.h"

#include <sys/param.h>

/* About a microsecond of work, and a quarter of a millisecond of catching up. */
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
	struct wheel_timer **last =
		&wheel->last[MAX(slot_of(timer), wheel->cursor + 1) % WHEEL_SLOTS];

	timer->next = *last != NULL ? (*last)->next : timer;
	if (*last != NULL)
		(*last)->next = timer;
	*last = timer;
}

void
wheel_add(struct wheel *wheel, struct wheel_timer *timer, int64_t now_ns)
{
	/* The cursor rests while the wheel is empty. */
	if (wheel->count++ == 0)
		wheel->cursor = (now_ns >> WHEEL_SLOT_SHIFT) - 1;
	append(wheel, timer);
}

static void
advance(struct wheel *wheel)
{
	struct wheel_timer **last = &wheel->last[++wheel->cursor % WHEEL_SLOTS];

	if (*last != NULL) {
		wheel->visiting = (*last)->next;
		(*last)->next = NULL;
		*last = NULL;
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
			advance(wheel);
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
		advance(wheel);
	wheel->count--;
	return next_in_slot(wheel);
}
