/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Finds outages in a sender's probes. An outage begins with the first of at least three probes in a
 * row that are lost over at least two seconds. It ends with the next probe that is answered, unless
 * another such silence soon follows.
 */
#pragma once

#include "history/records.h"

/** Zero it to start. */
struct outage {
	bool down;
	uint32_t lost;     /* in a row */
	uint32_t answered; /* since back_since */
	int64_t silent_since;
	int64_t back_since; /* 0 unless replies have come again, but not yet for long enough */
	int64_t hold;       /* for how long they must */
	int64_t ended_at;   /* the last outage */
};

struct outage_step {
	bool changed;
	enum history_event_kind kind; /* if it has, HISTORY_DOWN or HISTORY_UP, and when */
	int64_t at;
	int64_t down; /* time that has now proved to be in an outage */
};

/** Tells whether the time after the latest probe is in an outage. */
static inline bool
outage_is_silent(const struct outage *outage)
{
	return outage->down && outage->back_since == 0;
}

/** Takes the next probe, after `gap` of time not yet counted. `interval` is the usual gap. */
struct outage_step outage_take(struct outage *outage, int64_t at, int64_t gap, int64_t interval,
			       bool answered);

/** Ends what was being watched, because nothing was measured after `last`. */
struct outage_step outage_pause(struct outage *outage, int64_t last);
