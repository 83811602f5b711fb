/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Sums one session's probes up in intervals that are aligned to the clock, and finds its outages.
 * It takes the probes in the order of sending, as each is answered or times out, so only one
 * interval is ever open. It neither allocates nor reads a clock, so a worker can run it.
 */
#pragma once

#include "history/records.h"
#include "sender/sender.h"

enum finding_kind {
	FOUND_INTERVAL,
	FOUND_PLACEMENT,
	FOUND_LATE, /* a reply to a probe of an interval that has closed */
	FOUND_EDGE, /* of an outage */
};

/** When things changed within an interval. */
struct interval_changes {
	int64_t altered_at[DIRECTIONS][MARK_FIELDS]; /* the first packet with a changed mark */
	int64_t hops_since[DIRECTIONS]; /* the first reply since which the hops have stayed */
};

struct finding {
	void *owner;
	uint8_t kind;
	uint8_t edge; /* enum history_event_kind */
	int64_t at;   /* of an edge, or of the late reply's probe */
	struct history_placement placement;
	struct history_interval interval;
	struct interval_changes changes;
};

/** Where findings go. Several monitors can share one. */
struct finding_sink {
	void (*put)(struct finding_sink *sink, const struct finding *finding);
};

struct monitor;

size_t monitor_size(const struct sender_config *config, int64_t length);

/** Makes a monitor of a sender, with intervals of that length, in zeroed and aligned memory. */
struct monitor *monitor_init(void *memory, struct sender *sender, int64_t length,
			     struct finding_sink *sink, void *owner);

/** Says that a probe was due at this time of day, but the site could not even be reached. */
void monitor_unreachable(struct monitor *monitor, int64_t utc);

/** Closes the interval if it is over and its probes are settled. Returns when to call again. */
int64_t monitor_tick(struct monitor *monitor, int64_t utc);

/** Closes the interval at once, because measuring has stopped. */
void monitor_flush(struct monitor *monitor);

/** Fills in zeroed results with the totals of a lean sender. They have no percentiles. */
void monitor_totals(const struct monitor *monitor, struct sender_results *results);
