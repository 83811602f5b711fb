/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What monitoring finds out about one sender, as plain structures. Times of day are nanoseconds
 * since 1970 in UTC, and other times are nanoseconds. docs/history.md defines each figure.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "wire/marks.h"

/** Stands for a time that could not be measured. */
#define HISTORY_UNKNOWN INT64_MIN

/** The delays of one direction, or of the round trip. With no samples, the rest mean nothing. */
struct history_delay {
	uint32_t samples;
	int64_t min;
	int64_t mean;
	int64_t p50;
	int64_t p90;
	int64_t p99; /* less `min`, it is the PDV of RFC 5481 */
	int64_t max;
	int64_t ipdv_mean; /* of its size, between successive probes; or HISTORY_UNKNOWN */
	int64_t ipdv_max;
};

struct history_direction {
	struct history_delay delay;
	uint32_t lost;
	uint32_t bursts;    /* that were wholly in this direction, and ended in this interval */
	uint32_t reordered; /* as far as the reflector's timestamps show the direction */
	uint32_t ce_marks;
	uint32_t altered[MARK_FIELDS]; /* packets whose mark the path changed */
	uint8_t verdicts[MARK_FIELDS]; /* enum verdict */
	int8_t hops;                   /* of the last reply, or -1 */
};

/** The limits of an SLA, for a bit each. */
enum history_limit {
	LIMIT_RTT,
	LIMIT_VARIATION,
	LIMIT_LOSS,
	LIMIT_AVAILABILITY,
	LIMIT_MARKS,
	HISTORY_LIMITS,
};

enum history_sla {
	SLA_NONE, /* the sender has none, or nothing could be judged */
	SLA_MET,
	SLA_BROKEN,
};

/** The probes that were sent in one interval. Those that were not received are lost. */
struct history_interval {
	int64_t start; /* a multiple of the length */
	int64_t length;
	int64_t measured;    /* for how long we were probing, or trying to reach the site */
	int64_t down;        /* of that time, what was known to be in an outage when this closed */
	int64_t down_at;     /* if an outage goes on, how far it has been measured; else 0 */
	int64_t clock_error; /* the widest bound on a one-way delay, or HISTORY_UNKNOWN */
	uint32_t sent;
	uint32_t received;
	uint32_t skipped;
	uint32_t late;      /* of those received */
	uint32_t undecided; /* lost probes whose direction a history_placement may yet give */
	uint32_t bursts;    /* loss periods that began here (RFC 3357) */
	uint32_t longest_burst;
	uint32_t reordered;
	uint32_t duplicates;
	bool synchronised;
	uint8_t sla;    /* enum history_sla */
	uint8_t broken; /* a bit for each enum history_limit */
	struct history_delay rtt;
	struct history_direction directions[DIRECTIONS];
};

/**
 * The direction of a run of losses that began in an earlier interval. In each interval that starts
 * at `from` or later, max(undecided - others[d], 0) more probes were lost in direction d, and none
 * is undecided any more.
 */
struct history_placement {
	int64_t from;
	uint32_t others[DIRECTIONS]; /* the run's losses that may not have been in this direction */
};

static inline void
history_place(struct history_interval *interval, const struct history_placement *placement)
{
	for (int way = 0; way < DIRECTIONS; way++)
		if (interval->undecided > placement->others[way])
			interval->directions[way].lost +=
				interval->undecided - placement->others[way];
	interval->undecided = 0;
}

enum history_event_kind {
	HISTORY_DOWN,   /* at the first probe of an outage */
	HISTORY_UP,     /* at the first probe after it */
	HISTORY_PAUSED, /* we stopped measuring in an outage, so its end is not known */
	HISTORY_SLA_BROKEN,
	HISTORY_SLA_MET,
	HISTORY_MARKS_CHANGED,
	HISTORY_HOPS_CHANGED,
	HISTORY_EVENT_KINDS,
};

#define HISTORY_DETAIL_SIZE 120

struct history_event {
	int64_t at;
	uint8_t kind;
	char detail[HISTORY_DETAIL_SIZE]; /* such as "forward ECN: preserved to bleached" */
};
