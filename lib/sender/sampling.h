/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What the diagnoses share to tell a fault from chance. They send their probes in random order, so
 * that their tests also hold for faults that come in bursts or with a period.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

/** How often something happened, of how many packets. */
struct share {
	unsigned int hits;
	unsigned int packets;
};

static inline void
share_add(struct share *into, struct share more)
{
	into->hits += more.hits;
	into->packets += more.packets;
}

static inline double
share_value(struct share share)
{
	return share.packets == 0 ? 0 : (double)share.hits / share.packets;
}

struct share_text {
	char text[80];
};

/** Returns a phrase such as "8 of 32 packets (25 %)". */
struct share_text share_format(struct share share);

/** The chance that `part` of `whole` holds so many of the hits (Fisher's exact test, one-sided). */
double share_excess_chance(struct share part, struct share whole);

/** The logarithm of the number of ways to choose k of n. */
double sampling_log_choose(unsigned int n, unsigned int k);

/** Any seed will do. The bound must not be 0. */
uint32_t sampling_below(uint64_t *seed, uint32_t bound);
void sampling_shuffle(uint64_t *seed, uint16_t *items, size_t count);
