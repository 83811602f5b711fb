/* SPDX-License-Identifier: BSD-3-Clause */
/* The extra steps that a worker takes on a port with timestamps or latency corrections. */
#pragma once

#include "dataplane/worker.h"

/**
 * Works out the T2 of each packet, in the worker's receipt, and collects an awaited transmit
 * timestamp. Call it after every poll, even an empty one.
 */
void timed_receive(struct worker *worker, const struct queue *queue, const struct port_time *time,
		   struct rte_mbuf **mbufs, unsigned int count);

/**
 * Adds the egress latency to batch->t3_ns, which must be the present time. If may_schedule is set
 * and the NIC can schedule, it also gives each reply its own time of departure.
 */
void timed_choose_departures(struct worker *worker, const struct port_time *time,
			     struct outbox_batch *batch, bool may_schedule);

/**
 * Requests a transmit timestamp for the batch's first stateful reply with Follow-Up Telemetry, if
 * the port can give one now. The timestamp later replaces the session's last_sent_ns.
 */
void timed_latch_follow_up(struct worker *worker, const struct port_time *time,
			   const struct outbox_batch *batch);

/**
 * Returns the Error Estimate for a sender's probe. It also stands for the T4 of the reply, which
 * may be late by the profile's rx-delay.
 */
uint16_t timed_probe_estimate(const struct worker *worker, const struct queue *queue,
			      bool scheduled);

/** Returns the departure time of a packet that is sent now, without scheduling. */
int64_t timed_software_departure(struct worker *worker, const struct queue *queue);

/**
 * Requests an IEEE 1588 transmit timestamp for a packet. If it returns true, the caller must fill
 * in the owner and the callback in worker->awaited.
 */
bool timed_latch(struct worker *worker, const struct queue *queue, const struct port_time *time,
		 struct rte_mbuf *mbuf);
