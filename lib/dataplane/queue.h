/* SPDX-License-Identifier: BSD-3-Clause */
/* A pair of queues of a port. Only the worker that polls the pair may use it. */
#pragma once

#include "dataplane/port.h"

/** One receive queue and its transmit queue. */
struct queue {
	struct port *port;
	uint16_t id;
};

static inline struct queue_timestamps *
queue_timestamps(const struct queue *queue)
{
	return &queue->port->timestamps->queues[queue->id];
}

/**
 * Transmits with a few retries, frees the mbufs that the port refused, and returns how many it
 * took.
 */
unsigned int queue_transmit(const struct queue *queue, struct rte_mbuf **mbufs, unsigned int count);
