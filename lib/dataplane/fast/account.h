/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The sixth stage counts each packet in its session and charges the session's bucket. The reply
 * then goes to the outbox, waits in the scheduler or is dropped.
 *
 * Only this stage changes any state, and it takes the packets of both paths in their order of
 * arrival. So a session may have any number of packets in a burst, on either path.
 */
#pragma once

#include "dataplane/fast/rewrite.h"
#include "dataplane/plain_path.h"
#include "dataplane/scheduler.h"

/* See is_worth_sampling(). */
#define SAMPLE_EVERY 64

static __rte_always_inline struct outgoing
outgoing_of(const struct group *group, size_t lane)
{
	return (struct outgoing){
		.mbuf = group->mbufs[lane],
		.session = group->sessions[lane],
		.udp = group->udp[lane],
		.sum = group->reply_sum[lane],
		.flags = group->flags[lane],
		.sequence = group->sequence[lane],
		.packets = group->packets[lane],
		.late = group->late[lane],
		.base_key = group->base_keys[lane],
		.tlv_key = group->tlv_keys[lane],
	};
}

/*
 * Counts a packet that did not match the prediction: one that is out of sequence, has a new TOS, is
 * marked CE or has signed TLVs.
 */
static __rte_noinline void
observe_unusual(struct group *group, size_t lane)
{
	const struct session_ref session = session_of(group, lane);
	const uint32_t sequence = group->sequence[lane];
	const bool highest =
		session_observe(session, sequence, group->tos[lane], group->length[lane]);

	group->repeats &= ~(1U << lane);
	/* This must match train_check_sequence(). */
	if (group->signed_tlvs >> lane & 1 && (highest || !(group->authenticated >> lane & 1)))
		session_advance_train_sequence(session.extra, sequence);
}

_Static_assert(offsetof(struct session, expected) == offsetof(struct session, last_tos) + 1,
	       "the policy, the last TOS and the expected number are compared as one word");

/*
 * The usual packet has the same TOS as the previous one, and either the next Sequence Number or the
 * same one again. This computes what each session must hold for that to be so, which lets observe()
 * check it with one comparison.
 */
static __rte_always_inline void
predict_sessions(struct group *group)
{
	const vector next = group->sequence + 1;
	const lane_mask repeats = vector_equal(group->expected, next);
	/* Make CE marks and signed TLVs fail the comparison: no session holds all ones. */
	const lane_mask unusual =
		vector_are(group->tos & 3, ECN_CE) | mask_from_set(group->signed_tlvs);

	group->repeats = mask_to_set(repeats);
	group->expected = next;
	vector_store_pairs(group->predicted,
			   vector_choose(unusual, vector_of(UINT32_MAX),
					 group->tos << SESSION_POLICY_BITS | group->policy),
			   vector_choose(repeats, next, group->sequence));
}

static __rte_always_inline void
observe(struct group *group, size_t lane)
{
	struct session *session = group->sessions[lane];

	if (unlikely(load64(&session->expected - 1) != group->predicted[lane])) {
		observe_unusual(group, lane);
		return;
	}
	session->expected = group->expected[lane];
	session->bytes += group->length[lane];
	if (unlikely(++session->packets == 0))
		group->extras[lane]->packets_high++;
}

static __rte_always_inline void
note_repeat(struct group *group, size_t lane)
{
	session_note_duplicate(group->extras[lane]);
}

/*
 * Calls `step` for each lane of a set. A whole group is unrolled, since the loop itself would take
 * a third of the time.
 */
static __rte_always_inline void
for_each(void (*step)(struct group *group, size_t lane), struct group *group, unsigned int set)
{
	if (set == ALL_LANES) {
		UNROLLED
		for (int i = 0; i < LANES; i++)
			step(group, i);
	} else {
		FOR_EACH_LANE(i, set)
			step(group, i);
	}
}

/*
 * Finds the packet count that each Direct Measurement TLV must report. That is its session's
 * present count, less the session's later packets in this run.
 */
static __rte_always_inline void
note_counts(struct group *group, unsigned int run)
{
	FOR_EACH_LANE(i, run & mask_to_set(vector_test(group->fields, FIELD_BIT(FIELD_COUNTERS))))
		group->packets[i] =
			group->sessions[i]->packets -
			__builtin_popcount(
				(run & mask_to_set(vector_are(group->slots, group->slots[i]))) >>
				i >> 1);
}

static __rte_always_inline void
drop(struct burst *burst, const struct group *group, size_t lane, enum drop reason)
{
	burst->worker->counters.dropped[reason]++;
	tallies_at(burst->worker->sessions.tallies, group->policy[lane])->dropped++;
	burst->dropped[burst->dropped_count++] = group->mbufs[lane];
}

static __rte_noinline enum drop
hold(const struct burst *burst, const struct group *group, size_t lane, int64_t wait_ns)
{
	const struct outgoing outgoing = outgoing_of(group, lane);

	return scheduler_hold_outgoing(burst->worker, burst->queue, &outgoing,
				       session_of(group, lane), group->reply_ip_length[lane],
				       wait_ns);
}

/*
 * A session that floods shows the sampler only its first drop of each millisecond. A reply that
 * waits may hide that one, so every 64th drop is shown too, starting with the very first.
 */
static __rte_always_inline bool
is_worth_sampling(const struct session_extra *extra, int64_t now_ns)
{
	return extra->last_heard_ms != (uint32_t)(now_ns / NS_PER_MS) ||
	       extra->dropped % SAMPLE_EVERY == 0;
}

static __rte_noinline __rte_cold void
sample(const struct burst *burst, const struct group *group, size_t lane, enum drop reason)
{
	worker_sample_drop(burst->worker, session_of(group, lane), reason);
}

/* Charges the bucket. Returns false if the reply may not leave now, and so was held or dropped. */
static __rte_always_inline bool
pace(struct burst *burst, const struct group *group, size_t lane, int64_t now_ns)
{
	struct session *session = group->sessions[lane];
	const int64_t wait_ns = reflect_pace(session, policy_of(burst, group, lane),
					     group->reply_ip_length[lane], now_ns);

	if (likely(wait_ns == 0 && !(session->mode & SESSION_QUEUED)))
		return true;

	const enum drop reason =
		wait_ns < 0 ? DROP_RATE_LIMITED : hold(burst, group, lane, wait_ns);

	if (reason != DROP_NONE) {
		if (unlikely(is_worth_sampling(group->extras[lane], now_ns)))
			sample(burst, group, lane, reason);
		session_note_drop(group->extras[lane]);
		drop(burst, group, lane, reason);
	}
	session_note_heard(group->extras[lane], now_ns);
	return false;
}

#define COPY_COLUMN(to, from) memcpy(&(to), &(from), sizeof(from))

static __rte_always_inline void
put_in_outbox(struct outbox *outbox, const struct group *group, unsigned int leaving)
{
	const size_t at = outbox->count;

	/* If the replies are the group's first lanes, with no gaps, copy whole columns below. */
	if (unlikely(leaving & (leaving + 1))) {
		FOR_EACH_LANE(i, leaving) {
			const struct outgoing outgoing = outgoing_of(group, i);

			outbox_put(outbox, &outgoing);
		}
		return;
	}
	outbox->count += __builtin_popcount(leaving);
	memcpy(&outbox->mbufs[at], group->mbufs, sizeof(struct rte_mbuf *[LANES]));
	COPY_COLUMN(outbox->sessions[at], group->sessions);
	COPY_COLUMN(outbox->udp[at], group->udp);
	COPY_COLUMN(outbox->sums[at], group->reply_sum);
	COPY_COLUMN(outbox->flags[at], group->flags);
	COPY_COLUMN(outbox->sequences[at], group->sequence);
	if ((group->planned | group->authenticated) == 0)
		return;
	outbox->unusual = true;
	COPY_COLUMN(outbox->packets[at], group->packets);
	COPY_COLUMN(outbox->late[at], group->late);
	COPY_COLUMN(outbox->base_keys[at], group->base_keys);
	COPY_COLUMN(outbox->tlv_keys[at], group->tlv_keys);
	outbox->signed_replies |= (uint64_t)((group->authenticated | group->signed_tlvs) & leaving)
				  << at;
}

/* Accounts for a run: packets of the fast path with no packet of the plain path between them. */
static __rte_always_inline void
account_run(struct burst *burst, struct group *group, unsigned int run)
{
	const int64_t now_ns = burst->worker->arrival.now_ns;
	unsigned int leaving = run;

	for_each(observe, group, run);
	for_each(note_repeat, group, run & group->repeats);
	if (group->planned != 0)
		note_counts(group, run);
	/*
	 * The mode that find.h read is recent enough. A session that had neither of these bits then
	 * cannot have gained one within the burst.
	 */
	FOR_EACH_LANE(i, run & mask_to_set(vector_test(group->mode,
						       SESSION_RATE_LIMITED | SESSION_QUEUED)))
		if (!pace(burst, group, i, now_ns))
			leaving &= ~(1U << i);
	if (leaving != 0)
		put_in_outbox(&burst->worker->outbox, group, leaving);
}

/* Where one rule has a whole group, as it has on a reflector with few rules, that is one addition.
 */
static __rte_always_inline void
count_under_rules(struct tally *tallies, const struct group *group, unsigned int counted)
{
	if (likely((counted & mask_to_set(vector_are(group->policy, group->policy[0]))) ==
		   ALL_LANES)) {
		tallies_at(tallies, group->policy[0])->packets += LANES;
		return;
	}
	FOR_EACH_LANE(i, counted)
		tallies_at(tallies, group->policy[i])->packets++;
}

static __rte_always_inline void
count_packets(const struct burst *burst)
{
	struct counters *counters = &burst->worker->counters;
	vector by_ecn = {0}; /* an octet for each ECN value */
	unsigned int count = 0;

	for (const struct group *group = burst->groups; group < burst->end; group++) {
		count += __builtin_popcount(group->taken | group->forged);
		count_under_rules(burst->worker->sessions.tallies, group,
				  group->taken | group->forged);
		by_ecn += vector_when(mask_from_set(group->taken), vector_of(1)
									   << 8 * (group->tos & 3));
	}
	counters->events[EVENT_RECEIVED] += count;
	counters->events[EVENT_FAST_PATH] += count;

	const uint32_t tally = vector_total(by_ecn);

	UNROLLED
	for (int ecn = 0; ecn < ECN_COUNT; ecn++)
		counters->ecn_received[ecn] += tally >> 8 * ecn & UINT8_MAX;
}

/** Alternates between runs of the fast path and single packets of the plain path, in order. */
static STAGE void
account_in_runs(struct burst *burst, struct group *group)
{
	unsigned int plain = group->present & ~group->taken & ~group->forged, left = group->taken;

	FOR_EACH_LANE(i, group->forged) {
		worker_sample_drop(burst->worker, session_of(group, i), DROP_AUTH_FAILED);
		drop(burst, group, i, DROP_AUTH_FAILED);
	}
	for (;; plain &= plain - 1) {
		const unsigned int run = left & ((plain & -plain) - 1);

		account_run(burst, group, run);
		left &= ~run;
		if (likely(plain == 0))
			return;

		const unsigned int lane = __builtin_ctz(plain);

		plain_path_receive(burst->worker, burst->queue, group->mbufs[lane],
				   group->first + lane, group->planned >> lane & 1);
	}
}

static STAGE void
account(struct burst *burst)
{
	FOR_EACH_GROUP(group, burst)
		predict_sessions(group);
	count_packets(burst);
	FOR_EACH_GROUP(group, burst)
		if (likely(group->taken == ALL_LANES))
			account_run(burst, group, ALL_LANES);
		else
			account_in_runs(burst, group);
	if (burst->dropped_count > 0)
		rte_pktmbuf_free_bulk(burst->dropped, burst->dropped_count);
}
