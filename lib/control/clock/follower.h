/* SPDX-License-Identifier: BSD-3-Clause */
/* Follows one port's clock on the control lcore, and reports when its timestamps fail and recover.
 */
#pragma once

#include <jansson.h>

#include "dataplane/port.h"

/** Whether one direction is falling back to software. */
struct fallback {
	bool active;
	int64_t last_fault_ns;
	uint64_t episodes;
};

struct follower {
	const struct port *port;
	struct port_clock clock;
	bool was_mapped; /* ever; until then a missing map is no fault */
	int64_t started_ns;
	uint64_t counters[TIMESTAMP_COUNTER_COUNT]; /* at the last update */
	struct fallback receive;
	struct fallback transmit;
	struct port_time time;
};

/** The port has been started. */
void follower_init(struct follower *follower, const struct port *port);

/**
 * Takes a new sample of the port's clock, and works out what workers need. Returns false if they
 * need nothing, because the port has neither timestamps nor corrections.
 */
bool follower_update(struct follower *follower, const struct timekeeper *keeper,
		     const struct port_options *options, struct port_time *time);

/** The port's part of `show clock`. */
json_t *follower_describe(const struct follower *follower, const struct timekeeper *keeper);
