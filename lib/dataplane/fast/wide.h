/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Packets of one shape, in groups of sixteen. Their fields are turned into columns, in which
 * checks, hashes and the replies' marks and checksums cost a sixteenth of an instruction each. So
 * are the sessions' hot lines. Each frame is written once, when T3 is known.
 *
 * A burst's groups follow each other one step apart, so that one's wait for memory is another's
 * time to work.
 */
#pragma once

#include "dataplane/fast/wide_read.h"
#include "dataplane/fast/wide_sessions.h"
#include "dataplane/fast/wide_write.h"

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

	for (unsigned int at = 0; at < taken; at += LANES)
		group_write(&worker->arrival, shape, &groups[at / LANES], MIN(taken - at, LANES),
			    t3_ns, v6);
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
