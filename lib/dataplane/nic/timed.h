/* SPDX-License-Identifier: BSD-3-Clause */
/* What a worker does in addition on a port that has timestamps or latency corrections. */
#pragma once

#include "dataplane/worker.h"

/** After each poll, even an empty one: gives the packets their T2 in the worker's receipt. */
void timed_receive(struct worker *worker, const struct queue *queue, const struct port_time *time,
		   struct rte_mbuf **mbufs, unsigned int count);

/** Corrects a batch's T3, which is the present, or schedules its replies if it may and can. */
void timed_choose_departures(struct worker *worker, const struct port_time *time,
			     struct outbox_batch *batch, bool may_schedule);

/** Asks when the first of a finished batch's replies with Follow-Up Telemetry leaves. */
void timed_latch_follow_up(struct worker *worker, const struct port_time *time,
			   const struct outbox_batch *batch);

/** The time of a reply that is about to go without the NIC's help. */
int64_t timed_software_departure(struct worker *worker, const struct queue *queue);

/** Asks when a packet leaves. On true, the caller says in worker->awaited whose packet it is. */
bool timed_latch(struct worker *worker, const struct queue *queue, const struct port_time *time,
		 struct rte_mbuf *mbuf);
