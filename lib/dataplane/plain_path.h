/* SPDX-License-Identifier: BSD-3-Clause */
/* Takes a frame through lib/reflect, step by step. */
#pragma once

#include "dataplane/worker.h"

/**
 * Takes any frame, the burst's `index`th, and leaves at most one reply in the outbox. With `learn`,
 * its session gets a plan for such TLVs.
 */
void plain_path_receive(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
			unsigned int index, bool learn);

/** Takes again a request that waited for a next hop. Unless `may_wait`, it does not wait again. */
void plain_path_resume(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
		       const struct arrival *arrival, bool may_wait);
