/* SPDX-License-Identifier: BSD-3-Clause */
#include "clock/timebase.h"

#include <stdlib.h>

#include "wire/timestamp.h"

/* One of this many reads in a row escapes interrupts and cache misses. */
#define READS 8

static struct clock_sample
sample_counter(const struct clock_source *source)
{
	struct clock_sample best = {.uncertainty_ns = INT64_MAX};

	for (int i = 0; i < READS; i++) {
		int64_t before = source->ns(source->context, CLOCK_MONOTONIC);
		uint64_t ticks = source->ticks(source->context);
		int64_t half = (source->ns(source->context, CLOCK_MONOTONIC) - before) / 2;

		if (half < best.uncertainty_ns)
			best = (struct clock_sample){ticks, before + half, half};
	}
	return best;
}

/* The result's ns is UTC less steady time. */
static struct clock_sample
sample_offset(const struct clock_source *source)
{
	struct clock_sample best = {.uncertainty_ns = INT64_MAX};

	for (int i = 0; i < READS; i++) {
		int64_t before = source->ns(source->context, CLOCK_MONOTONIC);
		int64_t utc = source->ns(source->context, CLOCK_REALTIME);
		int64_t half = (source->ns(source->context, CLOCK_MONOTONIC) - before) / 2;

		if (half < best.uncertainty_ns)
			best = (struct clock_sample){.ns = utc - before - half,
						     .uncertainty_ns = half};
	}
	return best;
}

void
timekeeper_update(struct timekeeper *keeper)
{
	/* No daemon steps by less, and holding the offset still keeps read noise out of it. */
	const int64_t least_step_ns = NS_PER_US;
	struct timebase *timebase = &keeper->timebase;
	struct clock_sample offset = sample_offset(&keeper->source);

	if (llabs(offset.ns - timebase->utc_offset_ns) > least_step_ns + offset.uncertainty_ns) {
		keeper->steps += keeper->fit.count > 0;
		timebase->utc_offset_ns = offset.ns;
	}
	clock_fit_add(&keeper->fit, sample_counter(&keeper->source));
	keeper->quality = keeper->source.quality(keeper->source.context);
	timebase->steady = keeper->fit.map;
	timebase->tai_offset = keeper->quality.tai_offset;
	timebase->error_estimate =
		error_estimate_encode(keeper->quality.synchronised,
				      keeper->quality.error_ns + llabs(keeper->fit.residual_ns));
}
