/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The hash table of one worker's sessions. rte_hash is not used because it keeps keys apart from
 * their data, which costs each packet a third cache line. Here the key is in the line that the
 * packet updates anyway.
 */
#pragma once

#include "base/shares.h"
#include "dataplane/plan_table.h"
#include "dataplane/tallies.h"

/* A session's number must fit in the 24 bits that an index slot has beside its tag. */
#define SESSION_TABLE_MAX 16000000

/* The index is never over a quarter full, so nearly every search ends at its first slot. */
#define SESSION_SLOTS_EACH 4
#define SESSION_MAX_PROBES 32
#define SESSION_TAG_BITS 8
#define SESSION_HASH_TERMS 11
#define SESSION_BYTES                                                                              \
	(sizeof(struct session) + sizeof(struct session_extra) +                                   \
	 SESSION_SLOTS_EACH * sizeof(uint32_t))

/*
 * A burst keeps pointers to its sessions, so one that must make room is removed only afterwards.
 * Until then the newcomer has one of these further places.
 */
#define SESSION_SPARES 1024
#define SESSION_MOST_CONDEMNED 128

struct session_table {
	uint32_t *slots;     /* (session's number + 1) << SESSION_TAG_BITS | tag; 0 is empty */
	struct session *hot; /* an empty slot leads to hot[-1], which has no key */
	struct session_extra *extra;
	struct plan_table *plans;
	struct tally *tallies;
	/* These are secret, so that a sender cannot aim its flows at one slot. */
	uint32_t seeds[SESSION_HASH_TERMS][2];
	uint32_t home_slots; /* SESSION_MAX_PROBES more follow, so that a search never wraps */
	uint32_t capacity;
	uint32_t active;
	uint32_t ever_used;  /* numbers from here up have never been given out */
	uint32_t first_free; /* number + 1, chained through the policy field; 0 ends the chain */
	uint32_t sweep_at;

	/* For session_room.c. */
	uint32_t condemned_count;
	uint32_t condemned[SESSION_MOST_CONDEMNED]; /* their numbers */
	uint32_t vain_weight;                       /* of a newcomer for whom no room was found */
	uint32_t vain_for;                          /* how many more such are refused unexamined */
	uint64_t random;
	struct share_key share_key;
	struct shares shares;
};

/**
 * Allocates an empty table. Returns 0 or a negative errno; call session_table_free() either way.
 */
int session_table_init(struct session_table *table, uint32_t capacity, int node);
void session_table_free(struct session_table *table);

/**
 * Returns true if the sessions are unlikely to be in the second-level cache, so that prefetching
 * pays. 4096 sessions take 768 KB.
 */
static inline bool
session_table_outgrew_cache(const struct session_table *table)
{
	return table->active > 4096;
}

/*
 * Mixes one word of a key into a term of the hash. It is a macro so that it works on vectors too.
 */
#define SESSION_HASH_TERM(table, term, word)                                                       \
	({                                                                                         \
		typeof((word) + 0U) product_ =                                                     \
			((word) ^ (table)->seeds[term][0]) * (table)->seeds[term][1];              \
		product_ ^ product_ >> 15;                                                         \
	})

static inline __attribute__((always_inline)) uint32_t
session_table_hash(const struct session_table *table, const struct session_key *key)
{
	uint32_t addresses[2];

	memcpy(addresses, &key->addresses, sizeof(addresses));

	uint32_t sum = SESSION_HASH_TERM(table, 0, addresses[0]) +
		       SESSION_HASH_TERM(table, 1, addresses[1]) +
		       SESSION_HASH_TERM(table, 2, key->ports) +
		       SESSION_HASH_TERM(table, 3, key->link + key->ssid);

	if (key->link & SESSION_LINK_V6)
#pragma GCC unroll 6
		for (size_t i = 0; i < 6; i++)
			sum += SESSION_HASH_TERM(table, 4 + i,
						 load32((const uint8_t *)key->v6_heads + 4 * i));
	return SESSION_HASH_TERM(table, SESSION_HASH_TERMS - 1, sum);
}

/** Returns the index slot at which the search for a hash begins. */
static inline uint32_t *
session_table_home(const struct session_table *table, uint32_t hash)
{
	return &table->slots[(uint64_t)hash * table->home_slots >> 32];
}

static inline struct session_ref
session_table_at(const struct session_table *table, size_t number)
{
	return (struct session_ref){&table->hot[number], &table->extra[number]};
}

static inline struct session_ref
session_table_in_slot(const struct session_table *table, uint32_t slot)
{
	return session_table_at(table, (size_t)(slot >> SESSION_TAG_BITS) - 1);
}

/**
 * Returns the first index entry that has the hash's tag, which is nearly always the wanted
 * session's. If none has, returns 0 or the last entry that a search would try.
 */
static inline uint32_t
session_table_likely_slot(const struct session_table *table, uint32_t hash)
{
	const uint32_t *slot = session_table_home(table, hash);

	for (int probe = 1;
	     probe < SESSION_MAX_PROBES && *slot != 0 && (uint8_t)*slot != (uint8_t)hash; probe++)
		slot++;
	return *slot;
}

static inline uint64_t
session_table_head_difference(const uint8_t *a, const uint8_t *b)
{
	return (load64(a) ^ load64(b)) | (load32(a + 8) ^ load32(b + 8));
}

/*
 * Compares the keys field by field, in the widths in which they were stored. With ==, the compiler
 * merges the fields into wider loads, which must wait for the narrow stores to finish.
 */
static inline __attribute__((always_inline)) bool
session_table_has_key(struct session_ref session, const struct session_key *key, bool v6)
{
	const struct session *hot = session.hot;
	uint64_t difference = (hot->addresses ^ key->addresses) | (hot->ports ^ key->ports) |
			      (hot->link ^ key->link) | (hot->ssid ^ key->ssid);

	if (v6)
		difference |=
			session_table_head_difference(session.extra->v6_heads[0],
						      key->v6_heads[0]) |
			session_table_head_difference(session.extra->v6_heads[1], key->v6_heads[1]);
	return difference == 0;
}

/** Does what session_table_find() does, for a caller that has the hash and knows the family. */
static inline __attribute__((always_inline)) struct session_ref
session_table_search(const struct session_table *table, const struct session_key *key,
		     uint32_t hash, bool v6)
{
	const uint32_t *slot = session_table_home(table, hash);

	for (int probe = 0; probe < SESSION_MAX_PROBES && slot[probe] != 0; probe++)
		if (__builtin_expect(
			    (uint8_t)slot[probe] == (uint8_t)hash &&
				    session_table_has_key(session_table_in_slot(table, slot[probe]),
							  key, v6),
			    1))
			return session_table_in_slot(table, slot[probe]);
	return (struct session_ref){0};
}

/** Returns the session with this key. Both pointers are NULL if there is none. */
static inline __attribute__((always_inline)) struct session_ref
session_table_find(const struct session_table *table, const struct session_key *key)
{
	return session_table_search(table, key, session_table_hash(table, key),
				    key->link & SESSION_LINK_V6);
}

/** Returns the part of a key's link that names its port and VLAN. */
static inline uint32_t
session_table_link(uint32_t link)
{
	return link & ~(SESSION_LINK_V6 | SESSION_KIND_NEGOTIATED);
}

/** Returns a key's source and link, as the shares count them: each rank apart from the others. */
static inline struct claimant
session_table_claimant(const struct session_table *table, uint32_t link, uint64_t addresses,
		       const uint8_t *v6_head, enum session_rank rank)
{
	return share_claimant(&table->share_key, (uint64_t)rank << 32 | session_table_link(link),
			      link & SESSION_LINK_V6 ? load64(v6_head) : load32(&addresses),
			      rank != SESSION_RANK_OPEN);
}

static inline struct claimant
session_table_holder(const struct session_table *table, struct session_ref session)
{
	return session_table_claimant(table, session.hot->link, session.hot->addresses,
				      session.extra->v6_heads[0], session.extra->rank);
}

/**
 * Adds a session that is not there yet, under the default rule. Returns NULL pointers if even the
 * spare places are taken. session_room.h decides who may be added.
 */
struct session_ref session_table_add(struct session_table *table, const struct session_key *key,
				     enum session_rank rank);

/** Records a session's rank, which a change of the rules can alter. */
void session_table_rank(struct session_table *table, struct session_ref session,
			enum session_rank rank);

/** Removes a session that has no replies in the scheduler. Call it only between bursts. */
void session_table_remove(struct session_table *table, uint32_t number);

/** Removes the session with this key, unless it still has replies in the scheduler. */
void session_table_forget(struct session_table *table, const struct session_key *key);

/** Checks the next `visits` sessions in turn, and returns how many it removed for being idle. */
unsigned int session_table_sweep(struct session_table *table, unsigned int visits, int64_t now_ns,
				 int64_t timeout_ns);
