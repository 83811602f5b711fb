/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A hashed timing wheel. Timers fire in order of their slot, first come first within one, and
 * never early. One that is more than a turn away is passed over until its turn.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* 256 ns a slot keeps pacing well under a microsecond; a turn takes 17 ms. */
#define WHEEL_SLOT_SHIFT 8
#define WHEEL_SLOTS 65536

struct wheel_timer {
	struct wheel_timer *next;
	int64_t due_ns;
};

/** A wheel that is all zero is empty and ready for use. */
struct wheel {
	int64_t cursor;               /* the last slot taken, counted from time 0 */
	struct wheel_timer *visiting; /* what remains of that slot */
	struct wheel_timer *last_to_visit;
	int64_t next_turn; /* the earliest turn of the timers added or passed over in this one */
	size_t count;
	uint64_t occupied[WHEEL_SLOTS / 64];   /* a bit for each slot */
	struct wheel_timer *last[WHEEL_SLOTS]; /* the last timer of each slot's circular list */
};

/** Adds a timer whose due_ns is set. The wheel uses its memory until the timer is taken. */
void wheel_add(struct wheel *wheel, struct wheel_timer *timer, int64_t now_ns);

/**
 * Removes and returns one due timer. Returns NULL if there is none, or if a bounded search has not
 * found one yet; wheel_is_behind() tells the two apart.
 */
struct wheel_timer *wheel_take(struct wheel *wheel, int64_t now_ns);

/** Returns true if wheel_take() has yet to look at some slots that are due. */
static inline bool
wheel_is_behind(const struct wheel *wheel, int64_t now_ns)
{
	return wheel->count > 0 &&
	       (wheel->visiting != NULL || wheel->cursor < now_ns >> WHEEL_SLOT_SHIFT);
}

/**
 * Removes and returns any timer, due or not, or NULL if the wheel is empty. Use it to shut down.
 */
struct wheel_timer *wheel_take_any(struct wheel *wheel);
