/* SPDX-License-Identifier: BSD-3-Clause */
#include "monitor/delays.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* To sort more would keep a worker from its packets for tens of microseconds. */
#define MOST_SAMPLES 768

size_t
delays_store_size(uint64_t most)
{
	return most <= MOST_SAMPLES ? roundup(most * sizeof(float), sizeof(int64_t))
				    : sizeof(struct histogram);
}

void
delays_init(struct delays *delays, void *store, uint64_t most)
{
	*delays = (struct delays){.base = HISTORY_UNKNOWN,
				  .previous = HISTORY_UNKNOWN,
				  .capacity = most <= MOST_SAMPLES ? most : 0,
				  .store = store};
}

/* A histogram is finest near its base, and the variation is read off just above the minimum. */
static int64_t
choose_base(int64_t last_min, int64_t delay, int64_t rtt)
{
	if (last_min >= delay - rtt)
		return MIN(last_min, delay);
	/* A delay outside its round trip is mostly the clocks' offset, which would cost precision.
	 */
	return delay < 0 || delay > rtt ? delay - rtt / 2 : 0;
}

/* RFC 5481, section 4.1. */
static inline void
add_ipdv(struct delays *delays, int64_t delay)
{
	const int64_t ipdv = llabs(delay - delays->previous);

	delays->ipdv_max = MAX(delays->ipdv_max, ipdv);
	delays->ipdv_sum += (double)ipdv;
	delays->ipdv_count++;
}

void
delays_add(struct delays *delays, int64_t delay, int64_t rtt)
{
	if (delays->range.count == 0)
		delays->base = choose_base(delays->base, delay, rtt);
	if (delays->capacity == 0)
		histogram_add(delays->store, delay - delays->base);
	else if (delays->range.count < delays->capacity)
		((float *)delays->store)[delays->range.count] = (float)(delay - delays->base);
	range_add(&delays->range, delay);
	if (delays->previous != HISTORY_UNKNOWN)
		add_ipdv(delays, delay);
	delays->previous = delay;
}

void
delays_add_many(struct delays *delays, const int64_t *values, unsigned int count)
{
	struct delays now = *delays;

	if (now.capacity != 0) {
		for (unsigned int i = 0; i < count; i++)
			delays_add(delays, values[i], 0);
		return;
	}
	histogram_add_many(now.store, values, count, now.base);
	for (unsigned int i = 0; i < count; i++) {
		range_extend(&now.range, values[i]);
		add_ipdv(&now, values[i]);
		now.previous = values[i];
	}
	*delays = now;
}

/* This is Shell's sort, because qsort() may allocate. */
static void
sort(float *samples, size_t count)
{
	for (size_t gap = count / 3 + 1;; gap = gap / 3 + 1) {
		for (size_t i = gap; i < count; i++) {
			const float sample = samples[i];
			size_t at = i;

			for (; at >= gap && samples[at - gap] > sample; at -= gap)
				samples[at] = samples[at - gap];
			samples[at] = sample;
		}
		if (gap == 1)
			return;
	}
}

/* Returns the nearest-rank percentile. Samples must have been sorted. */
static int64_t
percentile(const struct delays *delays, unsigned int percent)
{
	const struct range *range = &delays->range;
	const uint64_t rank = howmany(range->count * percent, 100);
	const struct histogram *histogram = delays->store;

	if (rank == range->count)
		return range->max;
	if (delays->capacity == 0 ? histogram->overflowed : range->count > delays->capacity)
		return HISTORY_UNKNOWN;

	const int64_t value =
		delays->base + (delays->capacity == 0
					? histogram_percentile_about_zero(histogram, percent)
					: llroundf(((const float *)delays->store)[rank - 1]));

	return MIN(MAX(value, range->min), range->max);
}

struct history_delay
delays_close(struct delays *delays)
{
	const struct range *range = &delays->range;
	const bool paired = delays->ipdv_count > 0;

	if (range->count == 0)
		return (struct history_delay){0};
	sort(delays->store, MIN(range->count, delays->capacity));

	const struct history_delay figures = {
		.samples = MIN(range->count, UINT32_MAX),
		.min = range->min,
		.mean = range_mean(range),
		.p50 = percentile(delays, 50),
		.p90 = percentile(delays, 90),
		.p99 = percentile(delays, 99),
		.max = range->max,
		.ipdv_mean =
			paired ? llround(delays->ipdv_sum / delays->ipdv_count) : HISTORY_UNKNOWN,
		.ipdv_max = paired ? delays->ipdv_max : HISTORY_UNKNOWN,
	};

	if (delays->capacity == 0)
		memset(delays->store, 0, sizeof(struct histogram));
	*delays = (struct delays){.base = figures.min,
				  .previous = delays->previous,
				  .capacity = delays->capacity,
				  .store = delays->store};
	return figures;
}
