/* SPDX-License-Identifier: BSD-3-Clause */
#include "clock/floor.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"

/* The line always passes through two samples. With eight, others determine the spread. */
#define LEAST_SAMPLES 8

/* A larger spread means that the clock stepped, or that the host is too busy to learn the line. */
#define GREATEST_SPREAD_NS (50 * NS_PER_US)

/*
 * A sample is an outlier if it misses the line by more than OUTLIER_NS plus OUTLIER_SPREADS times
 * the spread. The fixed part allows for a cache miss or two in the poll loop.
 */
#define OUTLIER_NS NS_PER_US
#define OUTLIER_SPREADS 8

/*
 * An interrupt can delay one sample, but hardly this many in a row, as each is the best of its
 * interval. So many late samples mean that the clock has stepped.
 */
#define LATE_IN_A_ROW 4

/* Reject a fitted rate above 100 GHz or below 1 kHz, as no real clock has one. */
#define LEAST_TICK_NS 0.01
#define GREATEST_TICK_NS 1e6

static double
slope_between(const struct clock_sample *a, const struct clock_sample *b)
{
	return (double)(b->ns - a->ns) / (double)(b->ticks - a->ticks);
}

/*
 * Find the line below all samples that has the least total distance to them. It is the edge of
 * their lower convex hull that spans their mean tick count. Return false if its rate is
 * implausible.
 */
static bool
fit_hull(struct clock_floor *floor)
{
	const struct clock_sample *first = floor->samples, *end = first + floor->count;
	const struct clock_sample *from, *to = first;
	double mean = 0;

	for (const struct clock_sample *sample = first; sample < end; sample++)
		mean += (double)(sample->ticks - first->ticks) / floor->count;
	do {
		from = to++;
		for (const struct clock_sample *sample = to + 1; sample < end; sample++)
			if (slope_between(from, sample) <= slope_between(from, to))
				to = sample;
	} while (to < end - 1 && (double)(to->ticks - first->ticks) < mean);

	double slope = slope_between(from, to);

	if (slope < LEAST_TICK_NS || slope > GREATEST_TICK_NS)
		return false;
	floor->map = (struct clock_map){to->ticks, to->ns, llround(ldexp(slope, CLOCK_MAP_SHIFT))};
	return true;
}

static int64_t
measure_spread(const struct clock_floor *floor)
{
	int64_t heights[CLOCK_FLOOR_SAMPLES];

	for (unsigned int i = 0; i < floor->count; i++)
		heights[i] = clock_sample_miss(&floor->samples[i], &floor->map);
	qsort(heights, floor->count, sizeof(heights[0]), compare_int64);
	return MAX(heights[MIN(floor->count / 4 + 1, floor->count - 1)], 0);
}

static void
restart(struct clock_floor *floor)
{
	floor->restarts += clock_floor_is_sound(floor);
	floor->count = 0;
}

/*
 * Return false for a late outlier, which is to be ignored. After an early outlier or several late
 * ones in a row, drop all samples and start again from this one.
 */
static bool
check_outlier(struct clock_floor *floor, const struct clock_sample *sample)
{
	int64_t limit_ns = OUTLIER_NS + OUTLIER_SPREADS * floor->spread_ns;

	floor->residual_ns = clock_sample_miss(sample, &floor->map);
	if (floor->residual_ns > limit_ns && ++floor->late < LATE_IN_A_ROW)
		return false;
	if (floor->residual_ns > limit_ns || floor->residual_ns < -limit_ns)
		restart(floor);
	return true;
}

void
clock_floor_add(struct clock_floor *floor, struct clock_sample sample)
{
	if (floor->count > 0 && sample.ns <= floor->samples[floor->count - 1].ns)
		return;
	if (floor->count >= LEAST_SAMPLES && !check_outlier(floor, &sample))
		return;
	floor->late = 0;
	if (floor->count > 0 &&
	    (int64_t)(sample.ticks - floor->samples[floor->count - 1].ticks) <= 0)
		restart(floor);
	if (floor->count == CLOCK_FLOOR_SAMPLES)
		memmove(floor->samples, floor->samples + 1, --floor->count * sizeof(sample));
	floor->samples[floor->count++] = sample;
	if (floor->count < 2)
		return;
	if (fit_hull(floor))
		floor->spread_ns = measure_spread(floor);
	else
		restart(floor);
}

bool
clock_floor_is_sound(const struct clock_floor *floor)
{
	return floor->count >= LEAST_SAMPLES && floor->spread_ns <= GREATEST_SPREAD_NS;
}
