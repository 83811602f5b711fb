/* SPDX-License-Identifier: BSD-3-Clause */
/* The few frames that Linux must see for a port that DPDK owns, and the frames that it sends. */
#pragma once

#include "dataplane/worker.h"

/** Passes a frame that is no test packet to the host interface, if that needs it, or frees it. */
void host_path_receive(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
		       const struct request *request);

void host_path_transmit(struct worker *worker, const struct queue *queue);
