/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Time for code that may not make system calls. The CPU's counter maps to steady time
 * (CLOCK_MONOTONIC, which slews but never steps), and UTC is steady time plus an offset that
 * changes only when the clock is stepped.
 */
#pragma once

#include "clock/fit.h"
#include "clock/system.h"

/** All that is needed to turn the counter into a timestamp. A published copy never changes. */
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

/** Keeps a timebase up to date. To initialise it, set the source and zero the rest. */
struct timekeeper {
	struct clock_source source;
	struct clock_fit fit;
	struct clock_quality quality;
	struct timebase timebase; /* valid from the second update */
	uint64_t steps;
};

/** Reads a counter, such as a port's clock. Returns 0 or a negative errno. */
typedef int clock_counter_fn(void *context, uint64_t *ticks);

/**
 * Reads a counter several times, each time between two reads of steady time, and stores the sample
 * whose two reads were closest together. Returns 0 or the error of `read`.
 */
int clock_bracket(const struct clock_source *source, clock_counter_fn *read, void *context,
		  struct clock_sample *best);

/** Reads the clocks once and refreshes the timebase. */
void timekeeper_update(struct timekeeper *keeper);

/** Returns the Error Estimate for the system clock's error plus a further `more_ns`. */
uint16_t timekeeper_error_estimate(const struct timekeeper *keeper, uint64_t more_ns);
