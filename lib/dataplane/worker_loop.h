/* SPDX-License-Identifier: BSD-3-Clause */
/* Creates, runs and destroys a worker. The loop drives every other module of the dataplane. */
#pragma once

#include "dataplane/worker.h"

/** Creates a worker that has no queues yet, on a NUMA node. Returns NULL without memory. */
struct worker *worker_create(struct shared *shared, uint32_t sessions, uint32_t backlog, int node);

/**
 * Frees the worker, its services and its waiting replies. Returns how many mbufs of its reassembly
 * pool were lost.
 */
unsigned int worker_destroy(struct worker *worker);

/**
 * Takes what has waited in the queues since the ports started. The test packets are dropped,
 * because a reply's late T2 would book their wait to the path.
 */
void worker_empty_queues(struct worker *worker);

/**
 * These two are for dataplane_call(). Between them the worker never calls the port's driver, and
 * what it would send there counts as refused. Resuming empties the queues, as at start.
 */
void worker_pause_port(struct worker *worker, void *port);
void worker_resume_port(struct worker *worker, void *port);

/** Polls each queue once, sends what is due, expires a few sessions and answers a posted call. */
void worker_step(struct worker *worker);

/** The function for rte_eal_remote_launch(). It steps the worker until shared->stopping is set. */
int worker_run(void *argument);
