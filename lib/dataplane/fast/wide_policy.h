/* SPDX-License-Identifier: BSD-3-Clause */
/* The wide path's part of policy: whether each reply may go as it was worked out, and at once. */
#pragma once

#include "dataplane/fast/group.h"

#define HALF_LINE 32
#define IN_SECOND_HALF(field) ((offsetof(struct session, field) - HALF_LINE) / 4)
#define POLICY(field) (offsetof(struct policy, field) / 4)

_Static_assert(offsetof(struct session, policy) >= HALF_LINE &&
		       offsetof(struct policy, reply_dscp) == offsetof(struct policy, ecn) + 1 &&
		       offsetof(struct policy, ecn) == HALF_LINE - 4,
	       "what is needed of a session and of a policy takes half a cache line each");

/* As policy_permits_marks(). */
static __rte_always_inline __mmask16
marks_agree(const struct shape *shape, const struct group *group, const lanes *policy)
{
	const lanes dscp = group->reply_tos >> 2, ecn = group->reply_tos & 3;
	const lanes dscps =
		lanes_choose(lanes_test(dscp, 32), policy[POLICY(dscp) + 1], policy[POLICY(dscp)]);
	const lanes ecns = policy[POLICY(ecn)] | 1 << ECN_NOT_ECT;
	const __mmask16 permitted = lanes_test(dscps >> (dscp & 31) & ecns >> ecn, 1);

	return shape->cos ? permitted
			  : permitted & lanes_equal(policy[POLICY(reply_dscp)] >> 8 & UINT8_MAX,
						    lanes_of(REPLY_DSCP_AS_RECEIVED));
}

/* As conforms(), but it leaves what the buckets would hold in `spent`. */
static __rte_always_inline __mmask16
rates_agree(const struct burst *burst, const struct shape *shape, const lanes *bucket,
	    const lanes *policy, int64_t spent[LANES])
{
	const __m512i now = _mm512_set1_epi64(burst->worker->arrival.now_ns * BUCKET_UNITS_PER_NS);
	const __m512i length = _mm512_set1_epi64(shape->length - shape->ip);
	const lanes *per_packet = &policy[POLICY(price.per_packet)],
		    *per_byte = &policy[POLICY(price.per_byte)];
	__mmask16 conforming = 0;

	UNROLLED
	for (int at = 0; at < LANES; at += LANES / 2) {
		/* At 1 bit/s a price has 53 bits, and these packets' lengths have 7. */
		const __m512i cost =
			lanes_pairs(per_packet[0], per_packet[1], at) +
			_mm512_srli_epi64(
				_mm512_mullo_epi64(lanes_pairs(per_byte[0], per_byte[1], at),
						   length),
				BUCKET_BYTE_SHIFT);
		const __m512i depth = _mm512_mullo_epi64(
			cost, lanes_pairs(policy[POLICY(burst)], lanes_of(0), at));
		const __m512i then =
			_mm512_max_epi64(lanes_pairs(bucket[0], bucket[1], at), now) + cost;

		conforming |= _mm512_cmple_epi64_mask(then - depth, now) << at;
		_mm512_storeu_si512(spent + at, then);
	}
	return conforming;
}

/**
 * Spends from the buckets of the first `count` packets, whose sessions must be current and
 * distinct, up to one that its policy stops. Returns how many passed.
 */
static __rte_always_inline unsigned int
group_police(const struct burst *burst, const struct shape *shape, const struct group *group,
	     __mmask16 limited, unsigned int count)
{
	lanes session[LANES / 2], policy[LANES / 2];
	const void *policies[LANES];
	int64_t spent[LANES];

	lanes_read_fields(session, (const void *const *)group->sessions, HALF_LINE);
	lanes_point(policies, burst->rules->policies,
		    lanes_choose(_bzhi_u32(ALL_LANES, count), session[IN_SECOND_HALF(policy)],
				 lanes_of(0)) *
			    (uint32_t)sizeof(struct policy));
	lanes_to_memory(policies);
	lanes_read_fields(policy, policies, 0);

	const __mmask16 passed =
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
