/* SPDX-License-Identifier: BSD-3-Clause */
/* Tracks a counter's rate and phase against a reference clock by regression over recent reads. */
#pragma once

#include <stdbool.h>

#include "clock/map.h"

/* This many samples average out the noise of a read, and still follow a drifting oscillator. */
#define CLOCK_FIT_SAMPLES 16

struct clock_sample {
	uint64_t ticks;
	int64_t ns;
	int64_t uncertainty_ns; /* half the time between the reference reads on either side */
};

/** Returns how much later the sample's time is than the line predicts for its ticks. */
static inline int64_t
clock_sample_miss(const struct clock_sample *sample, const struct clock_map *map)
{
	return (uint64_t)sample->ns - clock_map_ns(map, sample->ticks);
}

/** A line fitted to the recent samples. Initialise it to zero. */
struct clock_fit {
	struct clock_sample samples[CLOCK_FIT_SAMPLES]; /* oldest first */
	unsigned int count;
	struct clock_map map; /* valid from the second sample */
	int64_t residual_ns;  /* how far the newest sample lay from the previous line */
	uint64_t restarts;    /* changes of rate, as when a slew began or ended */
};

/**
 * Adds a sample and refits the line, unless the sample is not later than the last on both clocks.
 */
void clock_fit_add(struct clock_fit *fit, struct clock_sample sample);
