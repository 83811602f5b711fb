/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The second stage finds each packet's session. If a session has the generation of the present
 * rules, the plain path has already checked its addresses, ports and access under them, so none of
 * those is looked up again.
 */
#pragma once

#include "dataplane/fast/parse.h"

#define SESSION_WORD(member) (offsetof(struct session, member) / 4)

_Static_assert(SESSION_WORD(expected) == 7, "the key, the mode and the policy fill half a line");

static __rte_always_inline void
point_at_sessions(const struct session_table *table, struct group *group)
{
	VECTOR_POINT(group->sessions, table->hot - 1, group->slots);
	VECTOR_POINT(group->extras, table->extra - 1, group->slots);
}

/*
 * Points each lane at its likely session, judging by the index alone. A packet without a session
 * gets a pointer that is at least safe to read.
 */
static __rte_always_inline void
guess_sessions(const struct burst *burst, struct group *group)
{
	const struct session_table *table = &burst->worker->sessions;
	vector found = group->slots;

	FOR_EACH_LANE(
		i, mask_to_set(vector_test(found ^ group->hash, UINT8_MAX) & ~vector_are(found, 0)))
		found = vector_choose(mask_from_set(1U << i),
				      vector_of(session_table_likely_slot(table, group->hash[i])),
				      found);
	group->slots = found >> SESSION_TAG_BITS;
	point_at_sessions(table, group);
	if (!session_table_outgrew_cache(table))
		return;
	UNROLLED
	for (int i = 0; i < LANES; i++)
		rte_prefetch0(group->sessions[i]);
	FOR_EACH_LANE(i, group->v6)
		rte_prefetch0(group->extras[i]);
}

static __rte_always_inline vector
v6_heads_difference(const struct session_table *table, const struct group *group)
{
	const lane_mask v6 = mask_from_set(group->v6);
	const struct session_extra *extras[LANES];
	vector heads[8], difference = {0};

	/* All IPv4 lanes read the same dummy entry, which saves them a cache miss. */
	VECTOR_POINT(extras, table->extra - 1, vector_when(v6, group->slots));
	vector_read(heads, 8, extras, offsetof(struct session_extra, v6_heads));
	UNROLLED
	for (int i = 0; i < 6; i++)
		difference |= heads[i] ^ v6_head(group, i);
	return vector_when(v6, difference);
}

/* Returns the packets whose guessed session has their key and the present rules' generation. */
static __rte_always_inline unsigned int
match_sessions(const struct burst *burst, struct group *group)
{
	vector hot[8];

	vector_read(hot, 8, group->sessions, 0);

	vector difference =
		(hot[SESSION_WORD(addresses)] ^ source_ends(group)) |
		(hot[SESSION_WORD(addresses) + 1] ^ group->addresses[WORD_V4_DESTINATION]) |
		(hot[SESSION_WORD(ports)] ^ group->datagram[WORD_PORTS]) |
		(hot[SESSION_WORD(link)] ^ group->link) |
		((hot[SESSION_WORD(ssid)] & UINT16_MAX) ^ group->ssid) |
		(hot[SESSION_WORD(generation)] ^ burst->rules->generation);

	if (group->v6 != 0)
		difference |= v6_heads_difference(&burst->worker->sessions, group);
	group->expected = hot[SESSION_WORD(expected)];
	group->mode = hot[SESSION_WORD(mode)] >> 16;
	group->policy = hot[SESSION_WORD(last_tos)] & ((1U << SESSION_POLICY_BITS) - 1);
	return mask_to_set(vector_are(difference, 0));
}

static __rte_always_inline struct session_key
key_of(const struct group *group, size_t lane)
{
	const uint8_t *udp = group->udp[lane];
	struct session_key key = {.addresses = load64(udp - 2 * sizeof(uint32_t)),
				  .ports = load32(udp),
				  .link = group->link[lane],
				  .ssid = group->ssid[lane]};

	if (key.link & SESSION_LINK_V6) {
		const uint8_t *source = udp - 2 * sizeof(struct ip_addr);

		key.addresses =
			(key.addresses & ~(uint64_t)UINT32_MAX) | load32(source + IP_V4_OFFSET);
		memcpy(key.v6_heads[0], source, IP_V4_OFFSET);
		memcpy(key.v6_heads[1], source + sizeof(struct ip_addr), IP_V4_OFFSET);
	}
	return key;
}

/*
 * Searches the table properly for one packet. The guess can miss because it trusts an eight-bit
 * tag, and because it reads an SSID even on a port that does not serve STAMP.
 */
static __rte_always_inline bool
search_again(const struct burst *burst, struct group *group, size_t lane)
{
	const struct session_table *table = &burst->worker->sessions;
	const uint8_t kind =
		burst->rules->udp_listeners[load_be16(group->udp[lane] + UDP_DST_PORT)];
	struct session_key key = key_of(group, lane);

	if (!listener_reflects(kind))
		return false;
	if (kind != LISTENER_STAMP) {
		key.link = session_link_as(key.link, SESSION_KIND_OPEN);
		key.ssid = 0;
	}

	const struct session *session = session_table_find(table, &key).hot;

	if (session == NULL)
		return false;
	group->slots[lane] = session - table->hot + 1;
	group->link[lane] = key.link;
	group->ssid[lane] = key.ssid;
	return true;
}

/*
 * Looks up again, as authenticated, the unmatched packets that may be so. Such a packet has its
 * timestamp where an unauthenticated one has zeros, and its SSID further on.
 */
static __rte_always_inline unsigned int
match_authenticated(const struct burst *burst, struct group *group, unsigned int matched)
{
	const struct session_table *table = &burst->worker->sessions;
	const lane_mask suspected = mask_from_set(group->taken & ~matched & group->padded) &
				    vector_above(group->length, STAMP_AUTH_BASE_LEN - 1);

	if (mask_to_set(suspected) == 0)
		return matched;
	group->link ^=
		vector_when(suspected, vector_of(SESSION_KIND_OPEN ^ SESSION_KIND_AUTHENTICATED));
	group->ssid = vector_choose(
		suspected, group->datagram[WORD_AT(stamp_layout(true)->ssid)] >> 16, group->ssid);
	hash_keys(table, group);
	read_index(table, group);
	guess_sessions(burst, group);
	return match_sessions(burst, group);
}

static STAGE unsigned int
match_again(const struct burst *burst, struct group *group, unsigned int matched)
{
	bool any = false;

	if (burst->rules->tables[RULES_KEYS].count > 0)
		matched = match_authenticated(burst, group, matched);
	FOR_EACH_LANE(i, group->taken & ~matched)
		any |= search_again(burst, group, i);
	if (!any)
		return matched;
	point_at_sessions(&burst->worker->sessions, group);
	return match_sessions(burst, group);
}

/** A session's first packet, and its first under new rules, are left to the plain path. */
static STAGE void
find_sessions(struct burst *burst)
{
	FOR_EACH_GROUP(group, burst)
		guess_sessions(burst, group);
	FOR_EACH_GROUP(group, burst) {
		unsigned int matched = match_sessions(burst, group);

		if (unlikely(group->taken & ~matched))
			matched = match_again(burst, group, matched);
		group->taken &=
			matched & ~mask_to_set(vector_test(group->mode, SESSION_PLAIN_ONLY));
		group->authenticated =
			group->taken & mask_to_set(vector_test(group->mode, SESSION_AUTHENTICATED));
		burst->authenticated |= places_of(group, group->authenticated);
	}
}
