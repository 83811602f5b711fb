/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The Session-Reflector's rules for every legal packet, without I/O. A caller fills in the first
 * part of a request and then takes these steps, stopping at the first drop:
 *
 *   reflect_classify()  is it a test packet?
 *   reflect_admit()     is it sound, for us, allowed and authentic?
 *                       The caller finds the session, or makes one if the request is trusted.
 *   reflect_answer()    rewrites the packet in place and says when to send it
 *   reflect_depart()    at that time, once for each reply: sequence number, T3, HMACs
 */
#pragma once

#include "reflect/admit.h"

/**
 * Rewrites an admitted request into its reply, in place, and updates its session. On DROP_NONE,
 * *reply says when and how to send it, and *start is where its frame begins.
 */
enum drop reflect_answer(const struct request *request, struct reply *reply, uint8_t **start);

/** Spends from the rule's total-rate, which never delays a reply. Returns false if it refuses. */
static inline bool
reflect_spend_total(const struct policy *policy, size_t ip_length, int64_t now_ns)
{
	struct total_limit *total = policy->total;

	if (__builtin_expect(total == NULL, 1))
		return true;

	const int64_t cost = price_cost(total->price, ip_length);

	return shared_bucket_spend(&total->bucket, now_ns, cost,
				   shared_bucket_depth(total->price, total->burst, cost));
}

/**
 * Spends from the session's bucket and from its rule's. Returns how long the reply must wait, or -1
 * if either refuses it. The session's comes first, so that a flow that is over its own rate takes
 * nothing from the rule's other senders.
 */
static inline int64_t
reflect_pace(struct session *session, const struct policy *policy, size_t ip_length, int64_t now_ns)
{
	const int64_t cost = price_cost(policy->price, ip_length);
	const int64_t wait_ns = cost == 0
					? 0
					: bucket_spend(&session->bucket, now_ns, cost,
						       cost * policy->burst, policy->max_delay_ns);

	if (wait_ns < 0 || reflect_spend_total(policy, ip_length, now_ns))
		return wait_ns;
	session->bucket -= cost;
	return -1;
}

/** Gives back what reflect_pace() took, for a reply that is not sent after all. */
static inline void
reflect_refund(struct session *session, const struct policy *policy, size_t ip_length)
{
	session->bucket -= price_cost(policy->price, ip_length);
	if (policy->total != NULL)
		shared_bucket_refund(&policy->total->bucket,
				     price_cost(policy->total->price, ip_length));
}

/** Returns the TOS of the reply to a request that has no CoS TLV. */
uint8_t reflect_choose_tos(const struct policy *policy, uint8_t received);

/**
 * Writes the Sequence Number, T3, the TLVs' late fields and the HMACs, but not the UDP checksum.
 */
void reflect_depart(const struct reply *reply, uint8_t *frame, const struct departure *departure);

/** Writes the UDP checksum. Call it after reflect_depart(), unless the NIC does this. */
void reflect_write_checksum(const struct reply *reply, uint8_t *frame);
