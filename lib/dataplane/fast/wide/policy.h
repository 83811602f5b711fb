/* SPDX-License-Identifier: BSD-3-Clause */
/* The wide path's part of policy: whether each reply may go as it was worked out, and at once. */
#pragma once

#include "dataplane/fast/wide/group.h"

#define IN_SECOND_HALF(field) ((offsetof(struct session, field) - HALF_LINE) / 4)
#define POLICY(field) (offsetof(struct policy, field) / 4)

_Static_assert(offsetof(struct session, policy) >= HALF_LINE &&
		       offsetof(struct policy, reply_dscp) == offsetof(struct policy, ecn) + 1 &&
		       offsetof(struct policy, ecn) == HALF_LINE - 4,
	       "what is needed of a session and of a policy takes half a cache line each");

/* As policy_permits_marks(). */
static __rte_always_inline lane_mask
marks_agree(const struct shape *shape, const struct group *group, const lanes *policy)
{
	const lanes dscp = group->reply_tos >> 2, ecn = group->reply_tos & 3;
	const lanes dscps =
		lanes_choose(lanes_test(dscp, 32), policy[POLICY(dscp) + 1], policy[POLICY(dscp)]);
	const lanes ecns = policy[POLICY(ecn)] | 1 << ECN_NOT_ECT;
	const lane_mask permitted = lanes_test(dscps >> (dscp & 31) & ecns >> ecn, 1);

	return shape->cos ? permitted
			  : permitted & lanes_equal(policy[POLICY(reply_dscp)] >> 8 & UINT8_MAX,
						    lanes_of(REPLY_DSCP_AS_RECEIVED));
}

/* As conforms(), but it leaves what the buckets would hold in `spent`. */
static __rte_always_inline lane_mask
rates_agree(const struct burst *burst, const struct shape *shape, const lanes *bucket,
	    const lanes *policy, int64_t spent[LANES])
{
	const pairs now =
		(pairs){0} + (uint64_t)burst->worker->arrival.now_ns * BUCKET_UNITS_PER_NS;
	const uint64_t length = shape->length - shape->ip;
	const lanes *per_packet = &policy[POLICY(price.per_packet)],
		    *per_byte = &policy[POLICY(price.per_byte)];
	lane_mask exceeding = 0;

	UNROLLED
	for (int at = 0; at < LANES; at += LANES / 2) {
		/* At 1 bit/s a price has 53 bits, and these packets' lengths have 7. */
		const pairs cost =
			lanes_pairs(per_packet[0], per_packet[1], at) +
			(lanes_pairs(per_byte[0], per_byte[1], at) * length >> BUCKET_BYTE_SHIFT);
		const pairs depth = cost * lanes_pairs(policy[POLICY(burst)], lanes_of(0), at);
		const pairs then = pairs_max(lanes_pairs(bucket[0], bucket[1], at), now) + cost;

		exceeding |= pairs_above(then - depth, now) << at;
		memcpy(spent + at, &then, sizeof(then));
	}
	return ~exceeding;
}

/**
 * Spends from the buckets of the first `count` packets, whose sessions must be current and
 * distinct, up to one that its policy stops. Returns how many passed.
 */
static __rte_always_inline unsigned int
group_police(const struct burst *burst, const struct shape *shape, const struct group *group,
	     lane_mask limited, unsigned int count)
{
	lanes session[HALF_LINE / 4], policy[HALF_LINE / 4];
	const void *policies[LANES];
	int64_t spent[LANES];

	lanes_read_fields(session, (const void *const *)group->sessions, HALF_LINE);
	LANES_POINT(policies, burst->rules->policies,
		    lanes_choose(_bzhi_u32(ALL_LANES, count), session[IN_SECOND_HALF(policy)],
				 lanes_of(0)));
	lanes_read_fields(policy, policies, 0);

	const lane_mask passed =
		marks_agree(shape, group, policy) &
		(~limited |
		 rates_agree(burst, shape, &session[IN_SECOND_HALF(bucket)], policy, spent));

	count = __builtin_ctz(~_bzhi_u32(passed, count));
	limited = _bzhi_u32(limited, count);
	lanes_to_memory(spent);
	UNROLLED
	for (int i = 0; i < LANES; i++)
		if (likely(limited >> i & 1))
			group->sessions[i]->bucket = spent[i];
	return count;
}
