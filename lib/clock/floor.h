/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Tracks a counter that cannot be read directly, from its packet timestamps and the times at which
 * software saw those packets. Software always sees a packet late, never early, so the line is
 * fitted below the samples and not through them. The result is still late by the least delay from
 * the wire to the CPU.
 */
#pragma once

#include "clock/fit.h"

/*
 * With steady traffic these span a third of a second, short enough to follow an oscillator's drift.
 */
#define CLOCK_FLOOR_SAMPLES 32

/** A line fitted below the recent samples. Initialise it to zero. */
struct clock_floor {
	struct clock_sample samples[CLOCK_FLOOR_SAMPLES]; /* oldest first */
	unsigned int count;
	unsigned int late;    /* samples in a row that lay far above the line */
	struct clock_map map; /* valid from the second sample */
	int64_t residual_ns;  /* how far the newest sample lay from the previous line */
	int64_t spread_ns;    /* the best quarter of the samples lie this near the line */
	uint64_t restarts;
};

/**
 * Adds a sample and refits the line. A sample that is out of order or a late outlier is ignored.
 */
void clock_floor_add(struct clock_floor *floor, struct clock_sample sample);

/** Returns whether enough samples agree for the line to be better than software timestamps. */
bool clock_floor_is_sound(const struct clock_floor *floor);
