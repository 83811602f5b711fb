/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Follows a counter that cannot be read, from its timestamps and the times at which software saw
 * them. Software is always late, never early, so the truth is the line under the samples and not
 * the line through them. That line still holds the least delay from the wire to the CPU.
 */
#pragma once

#include "clock/fit.h"

/* A third of a second of steady traffic: few enough to follow a drifting oscillator. */
#define CLOCK_FLOOR_SAMPLES 32

/** Zero it to start. */
struct clock_floor {
	struct clock_sample samples[CLOCK_FLOOR_SAMPLES]; /* oldest first */
	unsigned int count;
	unsigned int late;    /* samples in a row that lay far above the line */
	struct clock_map map; /* valid from the second sample */
	int64_t residual_ns;  /* how far the newest sample lay from the line before it */
	int64_t spread_ns;    /* the best quarter of the samples lie this near the line */
	uint64_t restarts;
};

void clock_floor_add(struct clock_floor *floor, struct clock_sample sample);

/** Whether enough samples agree for the line to be better than software's own times. */
bool clock_floor_is_sound(const struct clock_floor *floor);
