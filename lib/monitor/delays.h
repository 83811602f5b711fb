/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The delays of one interval, in one direction. A slow sender keeps every sample, which takes less
 * room than a histogram and gives exact percentiles. Nothing here allocates.
 */
#pragma once

#include "history/records.h"
#include "sender/histogram.h"

struct delays {
	struct range range;
	int64_t base; /* samples are kept as their distance from this; at first, the last minimum */
	int64_t previous; /* the last probe's delay, or HISTORY_UNKNOWN */
	int64_t ipdv_max;
	double ipdv_sum;
	uint32_t ipdv_count;
	uint32_t capacity; /* of samples; 0 if the store is a histogram */
	void *store;
};

/** Returns the size of the store for at most so many samples in an interval. */
size_t delays_store_size(uint64_t most);

/** The store must be zeroed, and aligned for any type. */
void delays_init(struct delays *delays, void *store, uint64_t most);

/** Takes the delay of the next probe. `rtt` is that probe's round trip. */
void delays_add(struct delays *delays, int64_t delay, int64_t rtt);

/** Takes the delays of the next probes, when the one before them in this interval had a delay. */
void delays_add_many(struct delays *delays, const int64_t *values, unsigned int count);

/** Says that the next probe has no delay, so that no IPDV is taken across it. */
static inline void
delays_skip(struct delays *delays)
{
	delays->previous = HISTORY_UNKNOWN;
}

/** Returns the interval's figures, and starts the next. */
struct history_delay delays_close(struct delays *delays);
