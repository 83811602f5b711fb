/* SPDX-License-Identifier: BSD-3-Clause */
/* Tracks one port's clock, and logs when its timestamps fail and when they recover. */
#pragma once

#include <jansson.h>

#include "dataplane/port.h"

/** Records whether one direction has fallen back to software timestamps. */
struct fallback {
	bool active;
	int64_t last_fault_ns;
	uint64_t episodes;
};

struct follower {
	const struct port *port;
	struct port_clock clock;
	bool was_mapped; /* at any time; before that, a missing map is no fault */
	int64_t started_ns;
	uint64_t counters[TIMESTAMP_COUNTER_COUNT]; /* at the last update */
	struct fallback receive;
	struct fallback transmit;
	struct port_time time;
};

/** Starts to track a port, which must have been started. */
void follower_init(struct follower *follower, const struct port *port);

/** Drops every sample, since a reset may have set the clock. The port's queues must be paused. */
void follower_forget_clock(struct follower *follower);

/**
 * Samples the port's clock, and fills in the mapping and the corrections for the workers. Returns
 * false if the port has no timestamps, corrections or rx-delay, so that the workers need none.
 */
bool follower_update(struct follower *follower, const struct timekeeper *keeper,
		     const struct port_options *options, struct port_time *time);

/** Returns the port's part of `show clock`. */
json_t *follower_describe(const struct follower *follower, const struct timekeeper *keeper);
