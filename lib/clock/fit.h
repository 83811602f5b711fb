/* SPDX-License-Identifier: BSD-3-Clause */
/* Follows a counter's rate and phase against a reference clock, by regression over recent reads. */
#pragma once

#include <stdbool.h>

#include "clock/map.h"

/* Enough to average out the noise of a read; few enough to follow a drifting oscillator. */
#define CLOCK_FIT_SAMPLES 16

struct clock_sample {
	uint64_t ticks;
	int64_t ns;
	int64_t uncertainty_ns; /* half the bracket around the read */
};

/** How much later the sample is than the line says. */
static inline int64_t
clock_sample_miss(const struct clock_sample *sample, const struct clock_map *map)
{
	return (uint64_t)sample->ns - clock_map_ns(map, sample->ticks);
}

/** Zero it to start. */
struct clock_fit {
	struct clock_sample samples[CLOCK_FIT_SAMPLES]; /* oldest first */
	unsigned int count;
	struct clock_map map; /* valid from the second sample */
	int64_t residual_ns;  /* how far the newest sample lay from the line before it */
	uint64_t restarts;    /* times the line broke, as when a slew began or ended */
};

/** Adds a sample and refits. One that is not later than the last, on both clocks, is ignored. */
void clock_fit_add(struct clock_fit *fit, struct clock_sample sample);
