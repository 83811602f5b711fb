/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/histogram.h"

#include <math.h>

#define UNIT_BITS 5
#define OCTAVE_BITS 5
#define PER_OCTAVE (1U << OCTAVE_BITS)

void
range_merge(struct range *into, const struct range *from)
{
	if (from->count == 0)
		return;
	into->min = into->count == 0 ? from->min : MIN(into->min, from->min);
	into->max = into->count == 0 ? from->max : MAX(into->max, from->max);
	into->sum += from->sum;
	into->count += from->count;
}

int64_t
range_mean(const struct range *range)
{
	return range->count == 0 ? 0 : llround(range->sum / (double)range->count);
}

static unsigned int
bucket_of(const struct histogram *histogram, int64_t value)
{
	int64_t offset = value - histogram->origin;
	uint64_t units = (uint64_t)(offset < 0 ? -offset : offset) >> UNIT_BITS;
	unsigned int shift = 63 - __builtin_clzll(units | PER_OCTAVE) - OCTAVE_BITS;
	unsigned int step = MIN(shift * PER_OCTAVE + (units >> shift), HISTOGRAM_SIDE - 1);

	return offset < 0 ? HISTOGRAM_SIDE - 1 - step : HISTOGRAM_SIDE + step;
}

int64_t
histogram_value(const struct histogram *histogram, unsigned int index)
{
	unsigned int step =
		index < HISTOGRAM_SIDE ? HISTOGRAM_SIDE - 1 - index : index - HISTOGRAM_SIDE;
	unsigned int shift = MAX(step / PER_OCTAVE, 1) - 1;
	int64_t middle = (2 * (int64_t)(step - shift * PER_OCTAVE) + 1) << (shift + UNIT_BITS - 1);
	int64_t value = histogram->origin + (index < HISTOGRAM_SIDE ? -middle : middle);

	return MIN(MAX(value, histogram->range.min), histogram->range.max);
}

static uint64_t
halved(uint64_t count, unsigned int times)
{
	return (count + (UINT64_C(1) << times) - 1) >> times;
}

static void
halve(struct histogram *histogram)
{
	for (unsigned int i = 0; i < HISTOGRAM_BUCKETS; i++)
		histogram->buckets[i] = halved(histogram->buckets[i], 1);
	histogram->halvings++;
}

void
histogram_add(struct histogram *histogram, int64_t value)
{
	range_add(&histogram->range, value);
	if ((histogram->range.count & ((UINT64_C(1) << histogram->halvings) - 1)) == 0 &&
	    ++histogram->buckets[bucket_of(histogram, value)] == UINT32_MAX)
		halve(histogram);
}

void
histogram_merge(struct histogram *into, const struct histogram *from)
{
	if (into->range.count == 0) {
		*into = *from;
		return;
	}
	range_merge(&into->range, &from->range);
	while (into->halvings < from->halvings)
		halve(into);
	for (unsigned int i = 0; i < HISTOGRAM_BUCKETS; i++) {
		if (from->buckets[i] == 0)
			continue;

		uint32_t *bucket = &into->buckets[bucket_of(into, histogram_value(from, i))];

		while (*bucket + halved(from->buckets[i], into->halvings - from->halvings) >=
		       UINT32_MAX)
			halve(into);
		*bucket += halved(from->buckets[i], into->halvings - from->halvings);
	}
}

int64_t
histogram_percentile(const struct histogram *histogram, double percent)
{
	uint64_t total = 0, below = 0;

	for (unsigned int i = 0; i < HISTOGRAM_BUCKETS; i++)
		total += histogram->buckets[i];

	uint64_t rank = MAX(ceil((double)total * percent / 100), 1);

	for (unsigned int i = 0; i < HISTOGRAM_BUCKETS && rank < total; i++) {
		below += histogram->buckets[i];
		if (below >= rank)
			return histogram_value(histogram, i);
	}
	return histogram->range.max;
}

double
histogram_rank_score(const struct histogram *a, const struct histogram *b)
{
	double in_a = 0, in_b = 0, wins = 0;

	for (unsigned int i = 0; i < HISTOGRAM_BUCKETS; i++) {
		wins += a->buckets[i] * (in_b + b->buckets[i] / 2.0);
		in_a += a->buckets[i];
		in_b += b->buckets[i];
	}
	if (in_a == 0 || in_b == 0)
		return 0;
	return (wins - in_a * in_b / 2) / sqrt(in_a * in_b * (in_a + in_b + 1) / 12);
}
