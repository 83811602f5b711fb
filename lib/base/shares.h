/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Shares out something that the network can use up, so that no source can starve another.
 *
 * A source is an IPv4 address or an IPv6 /64, on one link: a port and VLAN. The link is counted
 * too, because a customer can forge any number of addresses, but not its VLAN. A favoured claimant
 * is provisioned, authenticated or negotiated. It is counted apart from other traffic of its
 * address.
 *
 * No table of sources is kept, since that could be filled too. Each has two counters that it shares
 * with a few others, by a secret hash, and the lower one is its count (a count-min sketch).
 */
#pragma once

#include "base/bucket.h"

#define SHARE_BITS 10
#define SHARE_COUNTERS (4 << SHARE_BITS)

/** The numbers of a source's two counters, and of its link's. */
struct claimant {
	uint16_t source[2];
	uint16_t link[2];
};

struct share_key {
	uint64_t words[4];
};

/** Makes a key from secret bits. Random multipliers could spread neighbouring addresses badly. */
static inline struct share_key
share_key_from(uint64_t first, uint64_t second)
{
	return (struct share_key){{first, 0x9e3779b97f4a7c15, second, 0xbf58476d1ce4e5b9}};
}

/** Makes a new secret. It makes a system call, so a worker must not call it. */
struct share_key share_key_make(void);

/** `link` is any number that names a port and VLAN. `source` comes from ip_source(). */
static inline struct claimant
share_claimant(const struct share_key *key, uint64_t link, uint64_t source, bool favoured)
{
	const uint64_t mask = (1 << SHARE_BITS) - 1;
	unsigned __int128 product =
		(unsigned __int128)((link << 1 | favoured) ^ key->words[0]) * key->words[1];
	const uint64_t of_link = product ^ product >> 64;

	product = (unsigned __int128)(source ^ of_link ^ key->words[2]) * key->words[3];

	const uint64_t of_source = product ^ product >> 64;

	return (struct claimant){
		{of_source >> 22 & mask, 1 << SHARE_BITS | of_source >> (64 - SHARE_BITS)},
		{2 << SHARE_BITS | (of_link >> 22 & mask),
		 3 << SHARE_BITS | of_link >> (64 - SHARE_BITS)},
	};
}

/** How many places of a table or a queue each claimant holds. It starts as zeros. */
struct shares {
	uint32_t held[SHARE_COUNTERS];
};

/** Counts places that a claimant has taken or, if the change is negative, given back. */
static inline void
shares_count(struct shares *shares, struct claimant claimant, int change)
{
	for (size_t i = 0; i < 2; i++) {
		shares->held[claimant.source[i]] += change;
		shares->held[claimant.link[i]] += change;
	}
}

static inline uint32_t
shares_of_source(const struct shares *shares, struct claimant claimant)
{
	return MIN(shares->held[claimant.source[0]], shares->held[claimant.source[1]]);
}

static inline uint32_t
shares_of_link(const struct shares *shares, struct claimant claimant)
{
	return MIN(shares->held[claimant.link[0]], shares->held[claimant.link[1]]);
}

/** Returns what the source holds, plus an eighth of what the rest of its link holds. */
static inline uint32_t
shares_weight(const struct shares *shares, struct claimant claimant)
{
	const uint32_t source = shares_of_source(shares, claimant);
	const uint32_t link = shares_of_link(shares, claimant);

	return source + (link - MIN(link, source)) / 8;
}

/** Returns how many places a claimant could take. The last sixteenth is for favoured ones. */
static inline uint32_t
shares_room(uint32_t used, uint32_t capacity, bool favoured)
{
	return used < capacity - (favoured ? 0 : capacity / 16) ? capacity - used : 0;
}

/**
 * Returns true if a claimant may take one more place: it must weigh less than what is still free.
 * So one source can take half, the next half of the rest, and one that holds little is let in.
 */
static inline bool
shares_admit(const struct shares *shares, struct claimant claimant, bool favoured, uint32_t used,
	     uint32_t capacity)
{
	return shares_weight(shares, claimant) < shares_room(used, capacity, favoured);
}

/** A rate of which a source may use a quarter, and a link three quarters. It starts as zeros. */
struct rations {
	int64_t all;
	int64_t paid_at[SHARE_COUNTERS];
};

/** Takes one packet's worth from a rate that is `burst` deep. Returns false if it is refused. */
bool rations_spend(struct rations *rations, struct claimant claimant, int64_t now_ns,
		   uint32_t packets_per_s, uint32_t burst);
