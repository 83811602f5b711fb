/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Services are the work that a worker does besides reflecting, such as running senders. A feature
 * of the control plane creates one and hands it to the worker. While none is due, they all cost the
 * worker's loop one comparison.
 */
#pragma once

#include "dataplane/worker.h"

/** A service embeds this as the first member of its state. Each worker has its own instance. */
struct service {
	/** Is offered a whole IP packet, and returns true if it has taken the mbuf. */
	bool (*receive)(struct service *service, const struct queue *queue, struct rte_mbuf *mbuf,
			const struct request *request);

	/**
	 * Does the work that is due, and calls services_wake() if there will be more. Returns true
	 * to keep the worker from sleeping.
	 */
	bool (*run)(struct service *service);
	void (*destroy)(struct service *service);

	/**
	 * While the service is the worker's `sifter`, this sees each burst before the fast path
	 * does. Returns a bit for each mbuf that it has taken.
	 */
	uint64_t (*sift)(struct service *service, const struct queue *queue,
			 struct rte_mbuf **mbufs, unsigned int count);
	struct worker *worker;
	SLIST_ENTRY(service) entry;
};

/** Adds a service, which the worker then owns. On a running worker, use dataplane_call(). */
void services_add(struct worker *worker, void *service);

/** Destroys every service of the worker. */
void services_destroy(struct worker *worker);

/** Asks for services_run() to be called no later than this steady time. */
static inline void
services_wake(struct worker *worker, int64_t due_ns)
{
	worker->services.due_ns = MIN(worker->services.due_ns, due_ns);
}

/** Runs every service. The outbox must be empty. Returns true if the worker should not sleep. */
bool services_run(struct worker *worker);

/** Lets the worker's sifter take from a burst, closes the gaps, and returns how many are left. */
unsigned int services_sift(struct worker *worker, const struct queue *queue,
			   struct rte_mbuf **mbufs, unsigned int count);

/** Offers the services a frame that is not a test packet. Returns true if one took the mbuf. */
bool services_receive(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
		      const struct request *request);

/** Allocates an mbuf and sets *l4 to the place for its transport header. Returns NULL if none. */
struct rte_mbuf *services_allocate(const struct queue *queue, uint8_t **l4);

/** Writes the Ethernet and IP headers before `length` octets at l4, and sets the mbuf's extent. */
void services_enclose(struct rte_mbuf *mbuf, const struct envelope *envelope, uint8_t *l4,
		      size_t length);
