/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What a worker does beside reflecting whole packets: reassembly, the SCTP responder and senders.
 * The reflector's path pays one comparison a step for all of them.
 */
#pragma once

#include "dataplane/worker.h"

static inline void
services_wake(struct worker *worker, int64_t due_ns)
{
	worker->services.due_ns = MIN(worker->services.due_ns, due_ns);
}

/** The outbox must be empty. Returns whether the worker should stay awake. */
bool services_run(struct worker *worker);

/** Takes a frame that is no whole test packet. */
void services_receive(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
		      const struct request *request);

/** Allocates an mbuf and says where its transport header goes, or returns NULL. */
struct rte_mbuf *services_allocate(const struct queue *queue, uint8_t **l4);

/** Puts the Ethernet and IP headers before the transport data. */
void services_enclose(struct rte_mbuf *mbuf, const struct envelope *envelope, uint8_t *l4,
		      size_t length);
