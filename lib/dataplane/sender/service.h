/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * lib/sender's engine on a worker. A run is one `sender start`: many sessions to one reflector,
 * each from a source port of its own, on one worker. RSS may bring a reply to another worker, which
 * notes when it arrived and passes it on.
 */
#pragma once

#include "base/heap.h"
#include "dataplane/services.h"
#include "sender/sender.h"

#define MAX_SENDER_RUNS 64

struct sender_setup {
	struct sender_config config; /* of every session; its key is copied */
	struct envelope envelope;    /* a zero dst_mac asks for the next hop */
	uint16_t port;
	uint16_t first_port;
	uint16_t dst_port;
	uint16_t sessions;
};

enum sender_route {
	ROUTE_RESOLVING,
	ROUTE_UNREACHABLE,
	ROUTE_KNOWN,
};

struct sender_run {
	struct sender_service *service;
	struct sender_setup setup;
	struct hmac_key key;
	const struct queue *queue;
	bool needs_next_hop;
	void (*ending)(struct sender *engine); /* what each session is to be told, or NULL */
	uint32_t told;                         /* how many have been */
	bool hardware_timed;
	uint8_t route;
	int64_t started_ns;
	int64_t ended_ns; /* 0 while any session has more to do */
	int64_t ask_again_ns;
	int64_t utc_offset_ns; /* what the sessions last saw; 0 before the first probe */
	uint64_t bad_replies;  /* wrong checksum, length or source */
	size_t bytes;
	size_t stride;
	uint8_t *engines;
	struct heap heap;      /* of the sessions, by when each next has work */
	uint32_t *clocks_seen; /* the TAI offset and Error Estimate that each was last told */
};

/** A worker's runs. */
struct sender_service {
	struct service base;
	struct rte_ring *inbox; /* replies that came to other workers */
	unsigned int count;
	struct sender_run *runs[MAX_SENDER_RUNS];
};

/** Makes a worker's service, on the control lcore. Returns NULL without memory. */
struct sender_service *sender_service_create(struct worker *worker);

/** Makes a run, on the control lcore. Returns NULL without memory. */
struct sender_run *sender_run_create(const struct sender_setup *setup,
				     struct sender_service *service);
void sender_run_destroy(struct sender_run *run);

static inline struct sender *
sender_run_engine(const struct sender_run *run, size_t session)
{
	return (struct sender *)(run->engines + session * run->stride);
}

/** Returns a session's offset in the schedule. Sessions are spread over one interval. */
static inline int64_t
sender_run_stagger(const struct sender_run *run, size_t session)
{
	return (__int128)run->setup.config.interval * session / run->setup.sessions;
}

/* These are for dataplane_call(), with the run as the argument. */
void sender_run_attach(struct worker *worker, void *argument);
void sender_run_finish(struct worker *worker, void *argument); /* closing probes may follow */
void sender_run_stop(struct worker *worker, void *argument);
void sender_run_detach(struct worker *worker, void *argument);
