/* SPDX-License-Identifier: BSD-3-Clause */
/* Signed times summarised in constant memory. A zeroed structure is empty. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/util.h"

struct range {
	uint64_t count;
	int64_t min;
	int64_t max;
	double sum;
};

/*
 * A bucket is 1/32 of an octave wide, and at least 32 ns. Buckets come in pages of one octave,
 * which are taken as they are needed, so any value has a bucket but few octaves cost memory.
 */
#define HISTOGRAM_PAGE_BUCKETS 32
#define HISTOGRAM_PAGES 84
#define HISTOGRAM_BUCKETS (HISTOGRAM_PAGES * HISTOGRAM_PAGE_BUCKETS)

/* An int64_t has 54 octaves, on either side of zero and of the origin. */
#define HISTOGRAM_OCTAVES 54
#define HISTOGRAM_KEYS (4 * HISTOGRAM_OCTAVES)

struct histogram {
	struct range range;

	/*
	 * Values close to this get finer buckets, by their distance from it. It keeps one-way
	 * delays apart when the clocks are far apart. Set it before the first sample, or leave it
	 * 0.
	 */
	int64_t origin;
	uint8_t halvings; /* a bucket counts one sample in 2^halvings */
	uint8_t pages_used;
	bool overflowed; /* a value found no page, so the percentiles are not known */
	uint8_t page_of[HISTOGRAM_KEYS]; /* the page's number plus one, or 0 */

	/* A page holds the low 16 bits of its counts. The few that need more take a second page. */
	uint8_t upper_page_of[HISTOGRAM_PAGES];
	uint16_t pages[HISTOGRAM_PAGES][HISTOGRAM_PAGE_BUCKETS];
};

struct histogram_bucket {
	int64_t value; /* its middle, but never beyond the least or the greatest sample */
	int64_t width;
	uint64_t count;
};

/** Adds a value to a range that is not empty. */
static inline void
range_extend(struct range *range, int64_t value)
{
	range->min = MIN(range->min, value);
	range->max = MAX(range->max, value);
	range->sum += (double)value;
	range->count++;
}

static inline void
range_add(struct range *range, int64_t value)
{
	if (range->count == 0)
		range->min = range->max = value;
	range_extend(range, value);
}

void range_merge(struct range *into, const struct range *from);
int64_t range_mean(const struct range *range);

void histogram_add(struct histogram *histogram, int64_t value);

/** Adds one or more values, each less `base`, faster than one at a time. */
void histogram_add_many(struct histogram *histogram, const int64_t *values, unsigned int count,
			int64_t base);
void histogram_merge(struct histogram *into, const struct histogram *from);

/** Returns the nearest-rank percentile, within 1.6 % of its value or 16 ns. */
int64_t histogram_percentile(const struct histogram *histogram, double percent);

/** The same for a histogram whose origin is 0. It sorts nothing, so a worker may call it. */
int64_t histogram_percentile_about_zero(const struct histogram *histogram, double percent);

/** Lists the buckets that have samples, by rising value, and returns how many. Not for workers. */
size_t histogram_list(const struct histogram *histogram,
		      struct histogram_bucket list[HISTOGRAM_BUCKETS]);
