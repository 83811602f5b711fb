/* SPDX-License-Identifier: BSD-3-Clause */
/* The plain path takes one frame at a time through the steps of lib/reflect. */
#pragma once

#include "dataplane/worker.h"

/**
 * Consumes any frame, and adds at most one reply to the outbox. `index` is the frame's place in its
 * burst. If `learn` is set, the session may get a plan for the frame's TLVs.
 */
void plain_path_receive(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
			unsigned int index, bool learn);

/**
 * Retries a request that waited for a next hop. If the next hop is still unknown and `may_wait` is
 * false, the request is answered without its Return Path.
 */
void plain_path_resume(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
		       const struct arrival *arrival, bool may_wait);

/** Takes a frame that came at an unknown time. A test packet is dropped; others go on as usual. */
void plain_path_receive_stale(struct worker *worker, const struct queue *queue,
			      struct rte_mbuf *mbuf);
