/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A worker's way with a lane whose port has stamps or latency corrections, and so a `time`. Other
 * ports pay one branch for each poll and one for each send.
 */
#pragma once

#include "dataplane/worker.h"

static inline struct queue_stamps *
lane_stamps(const struct lane *lane)
{
	return &lane->port->stamps->queues[lane->queue];
}

/** Takes what a poll brought, which may be nothing, and sends the replies. */
void timed_receive(struct worker *worker, const struct lane *lane, const struct port_time *time,
		   struct rte_mbuf **mbufs, unsigned int count);

/** In place of outbox_send(). */
void timed_send(struct worker *worker, const struct lane *lane, const struct port_time *time);

/** The time of a reply that is about to go without the NIC's help. */
int64_t timed_software_departure(struct worker *worker, const struct lane *lane);

/** Asks when a packet leaves. On true, the caller says in worker->awaited whose packet it is. */
bool timed_latch(struct worker *worker, const struct lane *lane, const struct port_time *time,
		 struct rte_mbuf *mbuf);
