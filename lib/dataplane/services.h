/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What a worker does beside reflecting whole packets: reassembly, and the services that features
 * of the control plane give it. The reflector's path pays one comparison a step for all of them.
 */
#pragma once

#include "dataplane/worker.h"

/** The first member of a service's own state. Each worker has its own. */
struct service {
	/** Returns true if it has taken the mbuf, which holds a whole IP packet. */
	bool (*receive)(struct service *service, const struct queue *queue, struct rte_mbuf *mbuf,
			const struct request *request);

	/** Does what is due, and calls services_wake(). Returns whether to stay awake. */
	bool (*run)(struct service *service);
	void (*destroy)(struct service *service);
	struct worker *worker;
	SLIST_ENTRY(service) entry;
};

/** For dataplane_call(). The worker destroys the service when it is destroyed itself. */
void services_add(struct worker *worker, void *service);
void services_destroy(struct worker *worker);

/** Has services_run() called no later than this. */
static inline void
services_wake(struct worker *worker, int64_t due_ns)
{
	worker->services.due_ns = MIN(worker->services.due_ns, due_ns);
}

/** The outbox must be empty. Returns whether the worker should stay awake. */
bool services_run(struct worker *worker);

/** Offers the services a frame that is not a test packet. Returns true if one took the mbuf. */
bool services_receive(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
		      const struct request *request);

/** Allocates an mbuf and says where its transport header goes, or returns NULL. */
struct rte_mbuf *services_allocate(const struct queue *queue, uint8_t **l4);

/** Puts the Ethernet and IP headers before the transport data. */
void services_enclose(struct rte_mbuf *mbuf, const struct envelope *envelope, uint8_t *l4,
		      size_t length);
