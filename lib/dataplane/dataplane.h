/* SPDX-License-Identifier: BSD-3-Clause */
/* The ports and workers as the control lcore sees them. Only that lcore calls these functions. */
#pragma once

#include "dataplane/worker.h"

/*
 * A worker normally reports a quiescent state within microseconds. This is room for the objects
 * that are retired while one is descheduled; when it is full, dataplane_retire() waits.
 */
#define MAX_RETIRED 64

struct dataplane_setup {
	uint32_t sessions; /* for each worker */
	uint32_t backlog;
	uint32_t extra_mbufs;
	bool routes_replies; /* so the --iface ports must all have the same workers */
	struct {
		uint16_t mtu;
		bool shared;
		bool bare_ip;
		struct port_profile profile;
	} ports[MAX_PORTS];
};

struct retired {
	uint64_t token;
	void *pointer;
	void (*destroy)(void *pointer);
};

struct dataplane {
	struct shared shared;
	struct shared_bucket train_bucket;
	uint64_t train_bucket_rate; /* the rate that train_bucket was charged at */
	struct replays *replays;
	struct counters counters; /* what the control lcore itself counts */
	uint16_t port_count;
	struct port ports[MAX_PORTS];
	unsigned int worker_count;
	struct worker *workers[RTE_MAX_LCORE];
	bool running;
	struct retired retired[MAX_RETIRED];
	unsigned int retired_head;
	unsigned int retired_tail;
};

/** Finds the ports that EAL has probed. Call dataplane_close() whatever this returns. */
int dataplane_probe(struct dataplane *dataplane, struct cause *cause);

/**
 * Creates a worker for each worker lcore, shares out the queues by NUMA node, and starts the ports.
 * Returns 0, or a negative errno with a cause.
 */
int dataplane_prepare(struct dataplane *dataplane, const struct dataplane_setup *setup,
		      struct cause *cause);

/**
 * Starts the workers, and returns once they have emptied their queues, so that every later test
 * packet is answered. Rules and a timebase must have been published.
 */
void dataplane_launch(struct dataplane *dataplane);

/** Ends the workers. Their state can still be read with dataplane_call(). */
void dataplane_halt(struct dataplane *dataplane);

/** Frees everything, and returns how many mbufs were lost. */
unsigned int dataplane_close(struct dataplane *dataplane);

/**
 * Destroys an object that was just replaced in `shared`, once no worker can still be reading it.
 */
void dataplane_retire(struct dataplane *dataplane, void *pointer, void (*destroy)(void *));

/** Destroys what can be. Returns true once all that was retired before `retired_tail` is gone. */
bool dataplane_reclaim(struct dataplane *dataplane, unsigned int retired_tail);

/**
 * Runs a short function on a worker between two bursts, and waits for it. That is how state is
 * read consistently without atomics on the packet path. Returns 0, or -ETIMEDOUT with a cause if
 * the worker is stuck; the function has then not run, and will not.
 */
int dataplane_call(struct dataplane *dataplane, unsigned int index, worker_call_fn *function,
		   void *argument, struct cause *cause);

/** Calls dataplane_call() for each worker in turn, and stops at the first failure. */
int dataplane_call_all(struct dataplane *dataplane, worker_call_fn *function, void *argument,
		       struct cause *cause);

/** Returns 0 once every worker has been between two bursts, or -ETIMEDOUT. */
int dataplane_wait(struct dataplane *dataplane, struct cause *cause);
