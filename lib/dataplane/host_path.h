/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Linux is the host stack of a port that DPDK owns. These functions pass it the few frames that it
 * needs, such as ARP and ping, and transmit the frames that it sends.
 */
#pragma once

#include "dataplane/worker.h"

/**
 * Consumes a frame that is not a test packet. If Linux needs the frame and the rate limit allows,
 * it goes to the control lcore; otherwise it is counted and freed.
 */
void host_path_receive(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
		       const struct request *request);

/** Transmits up to one burst of the frames that Linux has sent for the queue's port. */
void host_path_transmit(struct worker *worker, const struct queue *queue);
