/* SPDX-License-Identifier: BSD-3-Clause */
#include "clock/timebase.h"

#include <math.h>
#include <stdlib.h>

#include "wire/timestamp.h"

/* Of this many reads in a row, one is very likely to escape interrupts and cache misses. */
#define READS 8

/*
 * Ignore smaller changes of the UTC offset. They are read noise, as no daemon steps by so little.
 */
#define LEAST_STEP_NS NS_PER_US

/* Retry if the clock is stepped during the reads. That cannot happen this often in microseconds. */
#define OFFSET_ATTEMPTS 3

int
clock_bracket(const struct clock_source *source, clock_counter_fn *read, void *context,
	      struct clock_sample *best)
{
	*best = (struct clock_sample){.uncertainty_ns = INT64_MAX};
	for (int i = 0; i < READS; i++) {
		uint64_t ticks;
		int64_t before = source->ns(source->context, CLOCK_MONOTONIC);
		int rc = read(context, &ticks);
		int64_t half = (source->ns(source->context, CLOCK_MONOTONIC) - before) / 2;

		if (rc != 0)
			return rc;
		if (half < best->uncertainty_ns)
			*best = (struct clock_sample){ticks, before + half, half};
	}
	return 0;
}

static int
read_counter(void *context, uint64_t *ticks)
{
	const struct clock_source *source = context;

	*ticks = source->ticks(source->context);
	return 0;
}

struct kernel_clock {
	const struct clock_source *source;
	clockid_t id;
};

static int
read_kernel_clock(void *context, uint64_t *ticks)
{
	const struct kernel_clock *clock = context;

	*ticks = clock->source->ns(clock->source->context, clock->id);
	return 0;
}

/* Measures how far a kernel clock is ahead of steady time, and returns that in the sample's ns. */
static struct clock_sample
sample_offset(const struct clock_source *source, clockid_t id)
{
	struct kernel_clock clock = {source, id};
	struct clock_sample sample;

	clock_bracket(source, read_kernel_clock, &clock, &sample);
	sample.ns = (int64_t)sample.ticks - sample.ns;
	return sample;
}

static bool
differs(const struct clock_sample *offset, int64_t other_ns)
{
	return llabs(offset->ns - other_ns) > LEAST_STEP_NS + offset->uncertainty_ns;
}

/*
 * A leap second changes UTC and the TAI offset together, and a timebase with only one of the two
 * changes would put PTP timestamps a second out. adjtimex() reports the new offset up to a tick
 * before the clocks move, so measure the offset from the clocks themselves, and retry if UTC
 * stepped meanwhile.
 */
static void
follow_offsets(struct timekeeper *keeper)
{
	struct clock_sample utc = sample_offset(&keeper->source, CLOCK_REALTIME), tai;

	for (int attempt = 0; attempt < OFFSET_ATTEMPTS; attempt++) {
		int64_t before_ns = utc.ns;

		tai = sample_offset(&keeper->source, CLOCK_TAI);
		utc = sample_offset(&keeper->source, CLOCK_REALTIME);
		if (!differs(&utc, before_ns))
			break;
	}
	clock_quality_set_tai(&keeper->quality, lround((double)(tai.ns - utc.ns) / NS_PER_S));
	if (differs(&utc, keeper->timebase.utc_offset_ns)) {
		keeper->steps += keeper->fit.count > 0;
		keeper->timebase.utc_offset_ns = utc.ns;
	}
}

uint16_t
timekeeper_error_estimate(const struct timekeeper *keeper, uint64_t more_ns)
{
	return error_estimate_encode(keeper->quality.synchronised,
				     keeper->quality.error_ns + llabs(keeper->fit.residual_ns) +
					     more_ns);
}

void
timekeeper_update(struct timekeeper *keeper)
{
	struct timebase *timebase = &keeper->timebase;
	struct clock_sample sample;

	keeper->quality = keeper->source.quality(keeper->source.context);
	follow_offsets(keeper);
	clock_bracket(&keeper->source, read_counter, &keeper->source, &sample);
	/*
	 * A suspend or a migration can set the counter back. Restart the fit then, as it would
	 * otherwise ignore every sample until the counter had caught up.
	 */
	if (keeper->fit.count > 0 &&
	    (int64_t)(sample.ticks - keeper->fit.samples[keeper->fit.count - 1].ticks) < 0) {
		keeper->fit.count = 0;
		keeper->fit.restarts++;
		keeper->fit.map.base_ticks = sample.ticks;
		keeper->fit.map.base_ns = sample.ns;
	}
	clock_fit_add(&keeper->fit, sample);
	timebase->steady = keeper->fit.map;
	timebase->tai_offset = keeper->quality.tai_offset;
	timebase->error_estimate = timekeeper_error_estimate(keeper, 0);
}
