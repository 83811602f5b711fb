/* SPDX-License-Identifier: BSD-3-Clause */
/* Holds intervals against an SLA, and turns lasting changes between them into events. */
#pragma once

#include "monitor/monitor.h"

/* Shares are in millionths of a percent. */
#define SLA_WHOLE 100000000

struct sla_limits {
	uint64_t given; /* a bit for each enum history_limit */
	int64_t rtt;
	int64_t variation;
	uint32_t loss;
	uint32_t availability;
};

/** Sets the interval's `sla` and `broken`. */
void sla_judge(const struct sla_limits *limits, struct history_interval *interval);

/**
 * Follows sla_judge() if our own port has dropped frames, which may have been this interval's
 * replies. So many losses are then not blamed on the reverse path, and do not break the SLA. If
 * they might have, the interval has no verdict.
 */
void sla_excuse(const struct sla_limits *limits, struct history_interval *interval,
		uint64_t own_drops);

/** Something that went wrong ends once it has stayed away for a few intervals. */
struct calming {
	uint8_t intervals;
	uint32_t since_s;
};

/** What has been reported of one session. Zero it to start. */
struct judge {
	bool broken;
	uint8_t verdicts[DIRECTIONS][MARK_FIELDS];
	uint8_t hops[DIRECTIONS]; /* these two are one more than the count, and 0 if it is not known
				   */
	uint8_t new_hops[DIRECTIONS];
	uint32_t new_hops_since_s[DIRECTIONS];
	struct calming sla;
	struct calming marks[DIRECTIONS][MARK_FIELDS];
};

#define JUDGE_MOST_EVENTS (1 + DIRECTIONS * (MARK_FIELDS + 1))

/** Takes an interval that sla_judge() has seen, and returns how many events it has written. */
size_t judge_interval(struct judge *judge, const struct history_interval *interval,
		      const struct interval_changes *changes,
		      struct history_event events[JUDGE_MOST_EVENTS]);
