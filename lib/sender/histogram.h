/* SPDX-License-Identifier: BSD-3-Clause */
/* Signed times summarised in constant memory. A zeroed structure is empty. */
#pragma once

#include <stdint.h>

#include "base/util.h"

struct range {
	uint64_t count;
	int64_t min;
	int64_t max;
	double sum;
};

/* Buckets are 32 ns wide up to 2 us, then 1/32 of an octave, up to 34 s either side. */
#define HISTOGRAM_SIDE 832
#define HISTOGRAM_BUCKETS (2 * HISTOGRAM_SIDE)

struct histogram {
	struct range range;
	int64_t origin;        /* where the buckets are finest; set it before the first sample */
	unsigned int halvings; /* a bucket counts one sample in 2^halvings */
	uint32_t buckets[HISTOGRAM_BUCKETS];
};

static inline void
range_add(struct range *range, int64_t value)
{
	range->min = range->count == 0 ? value : MIN(range->min, value);
	range->max = range->count == 0 ? value : MAX(range->max, value);
	range->sum += (double)value;
	range->count++;
}

void range_merge(struct range *into, const struct range *from);
int64_t range_mean(const struct range *range);

void histogram_add(struct histogram *histogram, int64_t value);
void histogram_merge(struct histogram *into, const struct histogram *from);

/** The nearest-rank percentile, within 1.6 % of its distance from the origin, or 16 ns. */
int64_t histogram_percentile(const struct histogram *histogram, double percent);

/** The value that stands for a bucket. Values rise with the index. */
int64_t histogram_value(const struct histogram *histogram, unsigned int index);

/** The Mann-Whitney z score, positive where a is the larger. Both must have one origin. */
double histogram_rank_score(const struct histogram *a, const struct histogram *b);
