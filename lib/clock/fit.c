/* SPDX-License-Identifier: BSD-3-Clause */
#include "clock/fit.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"

/*
 * If a sample misses the line by this much more than its uncertainty explains, take it that the
 * rate has changed, and keep only the last sample before it.
 */
#define RATE_CHANGE_NS 100

static void
drop_oldest(struct clock_fit *fit, unsigned int count)
{
	fit->count -= count;
	memmove(fit->samples, fit->samples + count, fit->count * sizeof(fit->samples[0]));
}

/*
 * Fit a line by least squares, weighting each sample by the inverse square of its uncertainty.
 * Coordinates are relative to the newest sample, so that doubles keep their precision.
 */
static void
regress(struct clock_fit *fit)
{
	const struct clock_sample *newest = &fit->samples[fit->count - 1];
	double sum = 0, sum_x = 0, sum_y = 0, sum_xx = 0, sum_xy = 0;

	for (const struct clock_sample *sample = fit->samples; sample <= newest; sample++) {
		double weight = pow(MAX(sample->uncertainty_ns, 1), -2);
		double x = (int64_t)(sample->ticks - newest->ticks), y = sample->ns - newest->ns;

		sum += weight;
		sum_x += weight * x;
		sum_y += weight * y;
		sum_xx += weight * x * x;
		sum_xy += weight * x * y;
	}

	double slope = (sum * sum_xy - sum_x * sum_y) / (sum * sum_xx - sum_x * sum_x);

	fit->map = (struct clock_map){
		.base_ticks = newest->ticks,
		.base_ns = newest->ns + llround((sum_y - slope * sum_x) / sum),
		.ns_per_tick = llround(ldexp(slope, CLOCK_MAP_SHIFT)),
	};
}

void
clock_fit_add(struct clock_fit *fit, struct clock_sample sample)
{
	if (fit->count > 0) {
		const struct clock_sample *last = &fit->samples[fit->count - 1];

		if ((int64_t)(sample.ticks - last->ticks) <= 0 || sample.ns <= last->ns)
			return;
	}
	if (fit->count >= 2) {
		fit->residual_ns = clock_sample_miss(&sample, &fit->map);
		if (llabs(fit->residual_ns) > RATE_CHANGE_NS + 2 * sample.uncertainty_ns) {
			drop_oldest(fit, fit->count - 1);
			fit->restarts++;
		}
	}
	if (fit->count == CLOCK_FIT_SAMPLES)
		drop_oldest(fit, 1);
	fit->samples[fit->count++] = sample;
	if (fit->count >= 2)
		regress(fit);
}
