/* SPDX-License-Identifier: BSD-3-Clause */
/* A pair of queues of a port. Only the worker that polls the pair may use it. */
#pragma once

#include "dataplane/bare_ip.h"
#include "dataplane/port.h"

/** One receive queue and its transmit queue. */
struct queue {
	struct port *port;
	uint16_t id;
	bool paused; /* the device is being reset, so its driver must not be called */
};

static inline struct queue_timestamps *
queue_timestamps(const struct queue *queue)
{
	return &queue->port->timestamps->queues[queue->id];
}

/** Receives up to MAX_BURST frames, and returns how many. */
static inline unsigned int
queue_receive(const struct queue *queue, struct rte_mbuf **mbufs)
{
	const unsigned int count = rte_eth_rx_burst(queue->port->id, queue->id, mbufs, MAX_BURST);

	if (count > 0 && unlikely(queue->port->setup.bare_ip))
		bare_ip_add_headers(mbufs, count);
	return count;
}

/**
 * Transmits with a few retries, frees the mbufs that the port refused, and returns how many it
 * took.
 */
unsigned int queue_transmit(const struct queue *queue, struct rte_mbuf **mbufs, unsigned int count);
