/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Packets of one shape, in groups of sixteen. Their fields are turned into columns, in which
 * checks, hashes and the replies' marks and checksums cost a sixteenth of an instruction each. So
 * are the sessions' hot lines. Each frame is written once, when T3 is known.
 *
 * All of a burst's groups take each step before any takes the next, so that one's wait for memory
 * is another's time to work.
 */
#pragma once

#include "dataplane/fast/wide_read.h"
#include "dataplane/fast/wide_sessions.h"
#include "dataplane/fast/wide_write.h"

static __rte_always_inline unsigned int
reflect_groups(struct burst *burst, const struct lane *lane, const struct shape *shape,
	       struct rte_mbuf **mbufs, unsigned int count, bool v6)
{
	struct worker *worker = burst->worker;
	struct group groups[BURST / LANES];
	unsigned int read = 0, taken = 0;

	for (; read < count / LANES &&
	       group_read(burst, shape, mbufs + read * LANES, &groups[read], v6);
	     read++)
		group_prefetch_index(&worker->sessions, &groups[read]);
	if (read == 0)
		return 0;
	for (struct group *group = groups; group < groups + read; group++) {
		group_guess_sessions(&worker->sessions, group);
		group_prefetch_sessions(group, v6);
	}
	/* Replies are numbered as they are accepted here, so those of earlier packets go first. */
	if (unlikely(worker->outbox.count > 0))
		outbox_send(worker, lane);
	for (unsigned int i = 0; i < read && taken == i * LANES; i++)
		taken += group_accept(burst, shape, &groups[i], v6);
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
	return (shape->v6 ? reflect_groups_v6 : reflect_groups_v4)(burst, lane, shape, mbufs,
								   count);
}
