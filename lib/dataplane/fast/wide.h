/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Packets of one shape, in groups of eight or sixteen. Their fields are turned into columns, in
 * which checks, hashes and the replies' marks and checksums cost a fraction of an instruction each.
 * So are the sessions' hot lines. Each frame is written once, when T3 is known.
 *
 * A burst's groups follow each other one step apart, so that one's wait for memory is another's
 * time to work.
 */
#pragma once

#include "dataplane/fast/wide/read.h"
#include "dataplane/fast/wide/sessions.h"

/* Returns how many packets it accepted, from the start. */
static __rte_always_inline unsigned int
accept_groups(struct burst *burst, const struct shape *shape, struct rte_mbuf **mbufs,
	      struct group *groups, size_t count, bool v6)
{
	unsigned int taken = 0;

	for (size_t step = 0; step < count + 2; step++) {
		if (step < count &&
		    !group_read(burst, shape, mbufs + step * LANES, &groups[step], v6))
			count = step;
		if (step >= 1 && step - 1 < count)
			group_guess_sessions(&burst->worker->sessions, &groups[step - 1], v6);
		if (step >= 2) {
			taken += group_accept(burst, shape, &groups[step - 2], v6);
			if (taken < (step - 1) * LANES)
				break;
		}
	}
	return taken;
}

/* Finishes the first `count` replies, which are to leave at the steady time t3_ns. */
static __rte_always_inline void
finish_group(const struct arrival *arrival, const struct shape *shape, const struct group *group,
	     unsigned int count, int64_t t3_ns, bool v6)
{
	const struct times times = {
		htobe64(arrival_timestamp(arrival, group->format)),
		htobe64(steady_timestamp(arrival, group->format, t3_ns)),
		htobe16(error_estimate_with_format(arrival->error_estimate, group->format)),
	};
	const uint32_t times_sum =
		checksum_fold(checksum_add(checksum_add(times.t2, times.t3), times.error_estimate));

	frames_write(shape, group, count, &times,
		     lanes_finish_udp(group->reply_sum + lanes_halves(group->reply_sequence) +
				      times_sum),
		     v6);
	UNROLLED
	for (unsigned int i = 0; i < LANES && i < count; i++)
		group->sessions[i]->last_sent_ns = t3_ns;
}

static __rte_always_inline unsigned int
reflect_groups(struct burst *burst, const struct lane *lane, const struct shape *shape,
	       struct rte_mbuf **mbufs, unsigned int count, bool v6)
{
	struct worker *worker = burst->worker;
	struct group groups[LONG_BURST / LANES];
	const unsigned int taken = accept_groups(burst, shape, mbufs, groups, count / LANES, v6);

	if (taken == 0)
		return 0;

	const int64_t t3_ns = worker_now(worker);

	for (unsigned int i = 0; i < taken / LANES; i++)
		finish_group(&worker->arrival, shape, &groups[i], LANES, t3_ns, v6);
	if (unlikely(taken % LANES != 0))
		finish_group(&worker->arrival, shape, &groups[taken / LANES], taken % LANES, t3_ns,
			     v6);
	for (unsigned int i = lane_send_replies(worker, lane, mbufs, taken); i < taken; i++)
		outbox_note_refused(worker, groups[i / LANES].sessions[i % LANES]);
	return taken;
}

static __rte_noinline unsigned int
reflect_groups_v4(struct burst *burst, const struct lane *lane, const struct shape *shape,
		  struct rte_mbuf **mbufs, unsigned int count)
{
	return reflect_groups(burst, lane, shape, mbufs, count, false);
}

static __rte_noinline unsigned int
reflect_groups_v6(struct burst *burst, const struct lane *lane, const struct shape *shape,
		  struct rte_mbuf **mbufs, unsigned int count)
{
	return reflect_groups(burst, lane, shape, mbufs, count, true);
}

/** Answers and sends packets from the start, as far as they are alike, and returns how many. */
static __rte_always_inline unsigned int
reflect_wide(struct burst *burst, const struct lane *lane, struct rte_mbuf **mbufs,
	     unsigned int count)
{
	/* A group has one T2 and one T3. */
	if (count < LANES || burst->worker->stamped_each)
		return 0;

	const size_t length = mbufs[0]->data_len;
	const struct shape *shape = length < SHAPE_LEN ? shapes_by_length[length] : NULL;

	if (shape == NULL || mbufs[LANES - 1]->data_len != length ||
	    length - shape->ip > burst->port->mtu)
		return 0;
	/* Replies are numbered as they are accepted here, so those of earlier packets go first. */
	if (burst->worker->outbox.count > 0)
		outbox_send(burst->worker, lane);
	return (shape->v6 ? reflect_groups_v6 : reflect_groups_v4)(burst, lane, shape, mbufs,
								   count);
}

/** Takes packets from `first` up to `end`, as reflect_each() does. */
typedef void reflect_rest_fn(struct burst *burst, const struct lane *lane, struct rte_mbuf **mbufs,
			     unsigned int first, unsigned int end);

/**
 * Takes a burst. What is left of a group goes another way, and the next may be alike again. An
 * attempt that takes nothing is the last, because each one that fails costs time.
 */
static __rte_always_inline void
reflect_burst(struct worker *worker, const struct lane *lane, struct rte_mbuf **mbufs,
	      unsigned int count, reflect_rest_fn *reflect_rest)
{
	struct burst burst = burst_start(worker, lane);
	unsigned int taken = reflect_wide(&burst, lane, mbufs, count);

	if (taken < count)
		burst_prepare(&burst, mbufs + taken, count - taken);
	for (unsigned int at = taken, end; at < count; at = end + taken) {
		end = MIN(at - at % LANES + LANES, count);
		reflect_rest(&burst, lane, mbufs, at, end);
		if (taken > 0)
			taken = reflect_wide(&burst, lane, mbufs + end, count - end);
	}
	burst_finish(&burst);
}
