/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * One worker's sessions. rte_hash keeps keys apart from their data, which costs a third cache line
 * a packet; here the key is in the line that the packet updates anyway.
 */
#pragma once

#include "reflect/session.h"

#define SESSION_TABLE_MAX 16000000

/* The index is never over a quarter full, so nearly every search ends at its first slot. */
#define SESSION_SLOTS_EACH 4
#define SESSION_MAX_PROBES 32
#define SESSION_TAG_BITS 8
#define SESSION_BYTES                                                                              \
	(sizeof(struct session) + sizeof(struct session_extra) +                                   \
	 SESSION_SLOTS_EACH * sizeof(uint32_t))

struct session_table {
	uint32_t *slots; /* (session's number + 1) << SESSION_TAG_BITS | tag; 0 is empty */
	struct session *hot;
	struct session_extra *extra;
	uint64_t seeds[4];   /* secret, so that a sender cannot aim flows at one slot */
	uint32_t home_slots; /* SESSION_MAX_PROBES more follow, so that a search never wraps */
	uint32_t capacity;
	uint32_t active;
	uint32_t ever_used;  /* numbers from here up have never been given out */
	uint32_t first_free; /* number + 1, chained through the policy field; 0 ends the chain */
	uint32_t sweep_at;
};

/** Returns 0 or -ENOMEM. */
int session_table_init(struct session_table *table, uint32_t capacity, int node);
void session_table_free(struct session_table *table);

static inline uint64_t
session_mix(uint64_t a, uint64_t b)
{
	unsigned __int128 product = (unsigned __int128)a * b;

	return (uint64_t)product ^ (uint64_t)(product >> 64);
}

static inline uint32_t
session_hash(const struct session_table *table, const struct session_key *key)
{
	const uint8_t *heads = key->v6_heads[0];
	uint64_t addresses = key->addresses ^ table->seeds[0];
	uint64_t rest = ((uint64_t)key->link << 32 | key->ports) ^ table->seeds[1];

	if (key->link & SESSION_LINK_V6)
		addresses ^= session_mix(session_mix(load64(heads) ^ table->seeds[2],
						     load64(heads + 8) ^ table->seeds[3]),
					 load64(heads + 16) ^ table->seeds[2]);
	/* One multiplication leaves runs of ports or addresses in a pattern; a second breaks it. */
	return (session_mix(addresses, rest) + key->ssid) * table->seeds[3] >> 32;
}

static inline uint32_t *
session_home(const struct session_table *table, uint32_t hash)
{
	return &table->slots[(uint64_t)hash * table->home_slots >> 32];
}

static inline struct session_ref
session_at(const struct session_table *table, size_t number)
{
	return (struct session_ref){&table->hot[number], &table->extra[number]};
}

static inline struct session_ref
session_in_slot(const struct session_table *table, uint32_t slot)
{
	return session_at(table, (size_t)(slot >> SESSION_TAG_BITS) - 1);
}

static inline bool
session_has_key(struct session_ref session, const struct session_key *key)
{
	return session.hot->addresses == key->addresses && session.hot->ports == key->ports &&
	       session.hot->link == key->link && session.hot->ssid == key->ssid &&
	       (!(key->link & SESSION_LINK_V6) ||
		memcmp(session.extra->v6_heads, key->v6_heads, sizeof(key->v6_heads)) == 0);
}

static inline __attribute__((always_inline)) struct session_ref
session_table_find(const struct session_table *table, const struct session_key *key)
{
	uint32_t hash = session_hash(table, key);
	const uint32_t *slot = session_home(table, hash);

	for (int probe = 0; probe < SESSION_MAX_PROBES && slot[probe] != 0; probe++)
		if (__builtin_expect(
			    (uint8_t)slot[probe] == (uint8_t)hash &&
				    session_has_key(session_in_slot(table, slot[probe]), key),
			    1))
			return session_in_slot(table, slot[probe]);
	return (struct session_ref){0};
}

/** Adds a session that is not there yet. Returns none when full: nothing is ever evicted. */
struct session_ref session_table_add(struct session_table *table, const struct session_key *key);

/** Removes the session with this key, unless replies of it are still waiting. */
void session_table_forget(struct session_table *table, const struct session_key *key);

/** Looks at the next few sessions in turn, and returns how many it removed for being idle. */
unsigned int session_table_sweep(struct session_table *table, unsigned int visits, int64_t now_ns,
				 int64_t timeout_ns);
