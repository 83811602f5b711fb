/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * lib/sender's engine on a worker. A run is one `sender start`: many sessions to one reflector,
 * each from a source port of its own, on one worker. RSS may bring a reply to another worker, which
 * notes when it arrived and passes it on.
 */
#pragma once

#include "dataplane/worker.h"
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

struct due_session {
	int64_t due_ns;
	uint32_t session;
};

struct session_place {
	uint32_t heap_index;
	uint32_t clock_seen; /* the Error Estimate and TAI offset that the engine was last told */
};

struct sender_run {
	struct sender_setup setup;
	struct hmac_key key;
	const struct queue *queue;
	bool needs_next_hop;
	bool stopping;
	uint8_t route;
	int64_t ask_again_ns;
	uint64_t bad_replies; /* wrong checksum, length or source */
	size_t bytes;
	size_t stride;
	uint8_t *engines;
	struct due_session *heap; /* a binary heap by due time */
	struct session_place *places;
};

struct passed_reply {
	struct rte_mbuf *mbuf;
	int64_t utc_ns;
	bool hardware;
};

/** A worker's runs. */
struct senders {
	struct rte_ring *inbox; /* replies that came to other workers */
	unsigned int count;
	struct sender_run *runs[MAX_SENDER_RUNS];
};

/* For the control lcore. The first two return NULL without memory. */
struct senders *senders_create(void);
struct sender_run *sender_run_create(const struct sender_setup *setup, const struct worker *worker);
void senders_destroy(struct senders *senders);
void sender_run_destroy(struct sender_run *run);

static inline struct sender *
sender_run_engine(const struct sender_run *run, size_t session)
{
	return (struct sender *)(run->engines + session * run->stride);
}

/** Sessions take turns, spread over one interval. */
static inline int64_t
sender_run_stagger(const struct sender_run *run, size_t session)
{
	return (__int128)run->setup.config.interval * session / run->setup.sessions;
}

/* For dataplane_call(), with the run as the argument. */
void senders_attach(struct worker *worker, void *run);
void senders_stop(struct worker *worker, void *argument);
void senders_detach(struct worker *worker, void *run);

void senders_receive(struct worker *worker, struct rte_mbuf *mbuf, const struct request *request);

/** Gives a probe the T1 that the NIC noted. */
void senders_departed(struct worker *worker, const struct awaited *probe, int64_t left_ns);

/** Sends what is due. Returns whether any run has more to do. */
bool senders_run(struct worker *worker);
