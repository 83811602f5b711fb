/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Time for code that may not ask the kernel. The CPU's counter maps to steady time
 * (CLOCK_MONOTONIC, which slews but never steps), and UTC is steady time plus an offset that
 * changes only when the clock is stepped.
 */
#pragma once

#include "clock/fit.h"
#include "clock/system.h"

/** What a reader needs. Published whole and never changed. */
struct timebase {
	struct clock_map steady;
	int64_t utc_offset_ns;
	int tai_offset;
	uint16_t error_estimate; /* with Z clear */
};

/** The clocks, as functions so that tests can simulate them. */
struct clock_source {
	uint64_t (*ticks)(void *context);
	int64_t (*ns)(void *context, clockid_t clock);
	struct clock_quality (*quality)(void *context);
	void *context;
};

/** Set the source and zero the rest to start. */
struct timekeeper {
	struct clock_source source;
	struct clock_fit fit;
	struct clock_quality quality;
	struct timebase timebase; /* valid from the second update */
	uint64_t steps;
};

/** Reads another counter. Returns 0 or a negative errno. */
typedef int clock_counter_fn(void *context, uint64_t *ticks);

/** Reads a counter a few times, each between two reads of steady time, and keeps the tightest. */
int clock_bracket(const struct clock_source *source, clock_counter_fn *read, void *context,
		  struct clock_sample *best);

/** Reads the clocks once and refreshes the timebase. */
void timekeeper_update(struct timekeeper *keeper);

/** The Error Estimate of a timestamp that has an error of its own besides the system's. */
uint16_t timekeeper_error_estimate(const struct timekeeper *keeper, uint64_t more_ns);
