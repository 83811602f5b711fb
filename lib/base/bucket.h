/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A token bucket is kept as one number: the time at which it will be full again. This is the
 * virtual scheduling algorithm of ITU-T I.371. Zero is a full bucket.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

#include "base/util.h"

/*
 * Time is counted in sixteenths of a nanosecond, so that the smallest packet at 100 Gbit/s still
 * costs over 100 units, and 63 bits last 18 years.
 */
#define BUCKET_UNITS_PER_NS 16
#define BUCKET_BYTE_SHIFT 16

/** The cost of sending, in bucket units. A price of zero means no limit. */
struct price {
	uint64_t per_packet;
	uint64_t per_byte; /* fixed point, with BUCKET_BYTE_SHIFT fractional bits */
};

/* Prices are rounded up, so that a limit is never exceeded. */
static inline struct price
price_of_packet_rate(uint64_t packets_per_s)
{
	return (struct price){.per_packet = howmany(NS_PER_S * BUCKET_UNITS_PER_NS, packets_per_s)};
}

static inline struct price
price_of_bit_rate(uint64_t bits_per_s)
{
	return (struct price){
		.per_byte = howmany(8 * NS_PER_S * BUCKET_UNITS_PER_NS << BUCKET_BYTE_SHIFT,
				    bits_per_s)};
}

static inline bool
price_is_limit(struct price price)
{
	return (price.per_packet | price.per_byte) != 0;
}

static inline int64_t
price_cost(struct price price, uint64_t bytes)
{
	return price.per_packet +
	       (uint64_t)((unsigned __int128)price.per_byte * bytes >> BUCKET_BYTE_SHIFT);
}

/**
 * Takes `cost` from a bucket that holds `depth` when full. Returns how many nanoseconds the packet
 * must wait. If that would be over max_wait_ns, it takes nothing and returns -1.
 */
static inline int64_t
bucket_spend(int64_t *paid_at, int64_t now_ns, int64_t cost, int64_t depth, int64_t max_wait_ns)
{
	int64_t now = now_ns * BUCKET_UNITS_PER_NS;
	int64_t then = MAX(*paid_at, now) + cost;
	int64_t wait = then - depth - now;

	if (wait > max_wait_ns * BUCKET_UNITS_PER_NS)
		return -1;
	*paid_at = then;
	return wait <= 0 ? 0 : howmany(wait, BUCKET_UNITS_PER_NS);
}

/** A bucket that all workers spend from. It refuses packets, and never delays them. */
struct shared_bucket {
	_Atomic int64_t paid_at;
};

/* A shared bucket's burst is counted in packets of this length. */
#define SHARED_BURST_BYTES 1500

/**
 * Returns the depth of a shared bucket. It is the same for every size, or a long packet would leave
 * a debt that shuts short ones out. Only a packet that could never pass otherwise gets more.
 */
static inline int64_t
shared_bucket_depth(struct price price, uint32_t burst, int64_t cost)
{
	const uint64_t depth = (uint64_t)price_cost(price, SHARED_BURST_BYTES) * burst;

	return MAX(cost, (int64_t)MIN(depth, (uint64_t)INT64_MAX / 4));
}

/**
 * Takes `cost` from the bucket if it holds that much now. Returns whether it did. It never retries,
 * so however many workers spend at once, none is refused while there is enough for all.
 */
static inline bool
shared_bucket_spend(struct shared_bucket *bucket, int64_t now_ns, int64_t cost, int64_t depth)
{
	const int64_t now = now_ns * BUCKET_UNITS_PER_NS;
	int64_t seen = atomic_load_explicit(&bucket->paid_at, memory_order_relaxed);

	/* A refusal only reads, so that a flood does not fight over the cache line. */
	if (MAX(seen, now) + cost - depth > now)
		return false;
	/* If this fails, another worker has just brought the full bucket up to date. */
	if (seen < now)
		atomic_compare_exchange_strong(&bucket->paid_at, &seen, now);
	if (atomic_fetch_add(&bucket->paid_at, cost) + cost - depth <= now)
		return true;
	atomic_fetch_sub(&bucket->paid_at, cost);
	return false;
}

/** Gives back what shared_bucket_spend() took. */
static inline void
shared_bucket_refund(struct shared_bucket *bucket, int64_t cost)
{
	atomic_fetch_sub(&bucket->paid_at, cost);
}
