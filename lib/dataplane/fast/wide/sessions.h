/* SPDX-License-Identifier: BSD-3-Clause */
/* The wide path's middle steps: finds and updates a group's sessions. */
#pragma once

#include "dataplane/fast/wide/policy.h"

#define WIDE_MODES (SESSION_STATELESS | SESSION_MARKS_POLICED | SESSION_RATE_LIMITED)

/* A field's column, once the first halves of the hot lines have been transposed. */
#define HOT(field) (offsetof(struct session, field) / 4)

_Static_assert(HOT(replies) == HOT(expected) + 1 && offsetof(struct session, replies) < HALF_LINE,
	       "they are read from the line's first half, and written as one word");

/** Points at each packet's session, if it has one; otherwise at something that can be read. */
static __rte_always_inline void
group_guess_sessions(const struct session_table *table, struct group *group, bool v6)
{
	lanes found = lanes_gather(table->slots, group->home);

	for (unsigned int away = lanes_test(found ^ group->hash, UINT8_MAX); unlikely(away != 0);
	     away &= away - 1)
		found = lanes_choose(
			away & -away,
			lanes_of(session_likely_slot(table, group->hash[__builtin_ctz(away)])),
			found);
	LANES_POINT(group->sessions, table->hot - 1, found >> SESSION_TAG_BITS);
	LANES_POINT(group->extras, table->extra - 1, found >> SESSION_TAG_BITS);
	UNROLLED
	for (int i = 0; i < LANES; i++) {
		rte_prefetch0(group->sessions[i]);
		if (v6)
			rte_prefetch0(group->extras[i]);
	}
}

static __rte_always_inline bool
v6_heads_match(const struct shape *shape, const struct group *group)
{
	const __m256i heads = _mm256_setr_epi32(0, 1, 2, 4, 5, 6, 0, 0);
	const size_t source = shape->ip + IPV6_SRC;
	__m256i difference = {0};

	UNROLLED
	for (int i = 0; i < LANES; i++)
		difference |= _mm256_loadu_si256((const void *)group->extras[i]->v6_heads) ^
			      _mm256_permutevar8x32_epi32(
				      _mm256_loadu_si256((const void *)(group->frames[i] + source)),
				      heads);
	return _mm256_testz_si256(difference, _mm256_setr_epi64x(-1, -1, -1, 0));
}

/*
 * Packets that bring their sessions nothing new but a count: each is the only one of its session,
 * has the last one's marks, and has the next number or the last one again.
 */
static __rte_always_inline lane_mask
find_routine(const struct burst *burst, const struct group *group, const lanes *hot)
{
	const lanes behind = hot[HOT(expected)] - lanes_swap_bytes(group->sequence);
	const lanes news = (hot[HOT(addresses)] ^ group->addresses[0]) |
			   (hot[HOT(addresses) + 1] ^ group->addresses[1]) |
			   (hot[HOT(ports)] ^ group->ports) | (hot[HOT(link)] ^ group->link) |
			   (hot[HOT(generation)] ^ burst->generation) |
			   ((hot[HOT(ssid)] & ~(uint32_t)(WIDE_MODES << 16)) ^ group->ssid_tos) |
			   behind >> 1 | lanes_repeats(group->hash);

	return lanes_equal(news, lanes_of(0)) &
	       ~lanes_equal(group->ssid_tos >> 24 & 3, lanes_of(ECN_CE));
}

static __rte_always_inline void
count_routine(const struct shape *shape, struct group *group, const lanes *hot, unsigned int count)
{
	const lanes next = lanes_swap_bytes(group->sequence) + 1;
	const size_t length = shape->length - shape->payload;
	const unsigned int again = lanes_equal(next, hot[HOT(expected)]);
	alignas(lanes) uint64_t numbers[LANES];

	lanes_store_pairs(numbers, next, hot[HOT(replies)] + 1, 0);
	UNROLLED
	for (unsigned int i = 0; i < LANES && i < count; i++) {
		struct session *session = group->sessions[i];

		store64(&session->expected, numbers[i]);
		session_count((struct session_ref){session, group->extras[i]}, length);
		if (again >> i & 1)
			session_note_duplicate(group->extras[i]);
	}
}

/* Counts the routine packets at the group's start, and returns how many there were. */
static __rte_always_inline unsigned int
visit_routine(const struct burst *burst, const struct shape *shape, struct group *group, bool v6)
{
	lanes hot[HALF_LINE / 4];

	lanes_read_fields(hot, (const void *const *)group->sessions, 0);

	unsigned int count =
		__builtin_ctz(~(uint32_t)(group->sound & find_routine(burst, group, hot)));
	const lanes modes = hot[HOT(mode)] >> 16;

	group->reply_sequence = lanes_choose(lanes_test(modes, SESSION_STATELESS), group->sequence,
					     lanes_swap_bytes(hot[HOT(replies)]));
	if (v6 && !v6_heads_match(shape, group))
		return 0;
	if (lanes_test(modes, SESSION_MARKS_POLICED | SESSION_RATE_LIMITED) != 0)
		count = group_police(burst, shape, group, lanes_test(modes, SESSION_RATE_LIMITED),
				     count);
	if (likely(count == LANES))
		count_routine(shape, group, hot, LANES);
	else
		count_routine(shape, group, hot, count);
	return count;
}

/* As group_police() for one packet, whose mode has not been looked at. It spends if it passes. */
static __rte_always_inline bool
police_one(const struct burst *burst, const struct shape *shape, struct session *session,
	   uint8_t reply_tos)
{
	const struct policy *policy = &burst->rules->policies[session->policy];

	return !(session->mode & ~WIDE_MODES) && policy_permits_marks(policy, reply_tos) &&
	       (shape->cos || policy->reply_dscp == REPLY_DSCP_AS_RECEIVED) &&
	       (!(session->mode & SESSION_RATE_LIMITED) ||
		conforms(burst, session, shape->length - shape->ip));
}

/* Goes on from a packet, one at a time, and returns where it stopped. */
static __rte_noinline unsigned int
visit_each(const struct burst *burst, const struct shape *shape, struct group *group,
	   unsigned int at)
{
	for (; group->sound >> at & 1; at++) {
		struct session_key key = {.link = group->link[at], .ssid = group->ssid_tos[at]};

		read_flow(&key, group->frames[at] + shape->ip, shape->v6);

		struct session_ref session = session_table_search(&burst->worker->sessions, &key,
								  group->hash[at], shape->v6);
		struct session *hot = session.hot;
		const uint32_t sequence = be32toh(group->sequence[at]);

		if (hot == NULL || hot->generation != burst->generation ||
		    (hot->mode != 0 && !police_one(burst, shape, hot, group->reply_tos[at])))
			break;
		observe(session, sequence, group->ssid_tos[at] >> 24,
			shape->length - shape->payload);
		group->sessions[at] = hot;
		group->reply_sequence[at] = htobe32(number_reply(hot, sequence));
	}
	return at;
}

/**
 * The point of no return: counts packets from the group's start, all unless one is unusual, and
 * numbers their replies. Returns how many.
 */
static __rte_always_inline unsigned int
group_accept(struct burst *burst, const struct shape *shape, struct group *group, bool v6)
{
	unsigned int count = visit_routine(burst, shape, group, v6);

	if (unlikely(count < LANES))
		count = visit_each(burst, shape, group, count);
	UNROLLED
	for (uint32_t ecn = 0; ecn < ECN_COUNT; ecn++)
		burst->ecn_tally +=
			(uint64_t)__builtin_popcount(_bzhi_u32(
				lanes_equal(group->ssid_tos >> 24 & 3, lanes_of(ecn)), count))
			<< ecn * ECN_TALLY_BITS;
	return count;
}
