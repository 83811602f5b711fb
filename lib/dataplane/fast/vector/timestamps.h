/* SPDX-License-Identifier: BSD-3-Clause */
/* Encodes a vector of times that lie within one second, exactly as timestamp_encode() would. */
#pragma once

#include "dataplane/fast/vector/vector.h"
#include "reflect/field.h"

/**
 * The latest of the times, split into seconds and nanoseconds. The others are offsets back from it,
 * which saves a division in each lane.
 */
struct moment {
	uint32_t seconds; /* since 1970 */
	uint32_t ns;
	uint32_t tai_offset;
};

static __rte_always_inline struct moment
moment_at(struct timescale scale, int64_t steady_ns)
{
	const uint64_t utc_ns = steady_ns + scale.utc_offset_ns;

	return (struct moment){utc_ns / NS_PER_S, utc_ns % NS_PER_S, scale.tai_offset};
}

/** Returns, in host order, the seconds of times that are up to a second before the moment. */
static __rte_always_inline vector
vector_seconds(struct moment moment, vector before_ns, lane_mask ptp)
{
	const vector borrow = (vector)((signed_vector)(moment.ns - before_ns) >> 31);

	return borrow + vector_choose(ptp, vector_of(moment.seconds + moment.tai_offset),
				      vector_of(moment.seconds + NTP_SECONDS_AT_1970));
}

/*
 * Returns ns * 2^32 / 10^9, rounded up. Multiplying by the truncated reciprocal gives a result that
 * is at most two too small. The remainder is then under 2^31, so its low 32 bits are enough to find
 * the correction.
 */
static __rte_always_inline vector
vector_ntp_fraction(vector ns)
{
	const uint32_t second = NS_PER_S;
	const vector low = 4 * ns + vector_scale(ns, (uint32_t)(UINT64_MAX / NS_PER_S));
	const vector negative_rest = low * second;

	return low + (negative_rest >> 31) + ((negative_rest + second) >> 31);
}

/** Encodes the times that are before_ns before the moment, as two words each in wire order. */
static __rte_always_inline void
vector_timestamps(vector words[2], struct moment moment, vector before_ns, lane_mask ptp)
{
	vector ns = moment.ns - before_ns;

	ns += (vector)((signed_vector)ns >> 31) & (uint32_t)NS_PER_S;
	words[0] = vector_swap_bytes(vector_seconds(moment, before_ns, ptp));
	words[1] = vector_swap_bytes(vector_choose(ptp, ns, vector_ntp_fraction(ns)));
}

/** One time in both formats, in wire order. */
struct both_formats {
	uint32_t words[TIMESTAMP_FORMATS][2];
};

static __rte_always_inline struct both_formats
both_formats_at(struct timescale scale, int64_t steady_ns)
{
	struct both_formats both;

	UNROLLED
	for (int format = 0; format < TIMESTAMP_FORMATS; format++)
		store_be64(both.words[format], timescale_encode(scale, format, steady_ns));
	return both;
}

/**
 * A quicker vector_timestamps() for lanes that all have the same time, as with a software clock.
 */
static __rte_always_inline void
vector_one_timestamp(vector words[2], const struct both_formats *both, lane_mask ptp)
{
	UNROLLED
	for (int i = 0; i < 2; i++)
		words[i] = vector_choose(ptp, vector_of(both->words[TIMESTAMP_PTP][i]),
					 vector_of(both->words[TIMESTAMP_NTP][i]));
}
