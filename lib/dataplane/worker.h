/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The state of a worker lcore, which only that lcore touches. The control lcore reaches it through
 * dataplane_call(), and worker_loop.h drives it.
 */
#pragma once

#include <rte_rcu_qsbr.h>
#include <sys/queue.h>

#include "clock/timebase.h"
#include "dataplane/counters.h"
#include "dataplane/drop_sampler.h"
#include "dataplane/outbox.h"
#include "dataplane/session_table.h"
#include "reflect/tlvs.h"

/* The most queues that one worker may poll. An AF_XDP port can give it all of a NIC's queues. */
#define MAX_WORKER_QUEUES 256

/*
 * The size of the fast path's state for a burst. That is kept in the worker, which lies in a huge
 * page, and not on the stack, which does not.
 */
#define FAST_PATH_WORKSPACE 24576

/*
 * The fast path's vectors may reach this far past a frame's end. A frame with less room after it
 * takes the plain path.
 */
#define FAST_PATH_OVERREACH 128

struct scheduler;
struct worker;

/** One variant of the fast path; see fast_path.h. */
struct fast_path {
	const char *name;
	/**
	 * Consumes a burst and adds its replies to the outbox. The array must have room for
	 * MAX_BURST.
	 */
	void (*receive)(struct worker *worker, const struct queue *queue, struct rte_mbuf **mbufs,
			unsigned int count);
	/** Finishes a batch of the outbox's replies, including those of the plain path. */
	void (*depart)(struct worker *worker, const struct outbox_batch *batch);
};

/** What the control lcore shares with all workers. Pointers are replaced under RCU. */
struct shared {
	_Atomic(const struct rules *) rules;
	_Atomic(const struct timebase *) timebase;
	_Atomic(const struct fast_path *) fast_path; /* NULL: the plain path takes everything */
	_Atomic int64_t idle_sleep_ns;
	atomic_bool stopping;
	struct rte_rcu_qsbr *rcu;
	struct rte_ring *to_host;     /* of mbufs */
	struct rte_ring *wanted_hops; /* of struct next_hop */
};

/**
 * The receive timestamps of the present burst. A packet without one has the T2 of the worker's
 * `arrival`.
 */
struct receipt {
	uint64_t timestamped;    /* a bit for each */
	uint16_t error_estimate; /* of the timestamped packets */
	uint8_t method;
	uint32_t ages_ns[MAX_BURST]; /* how much earlier each came; at most a second */
};

/** The packet whose IEEE 1588 transmit timestamp is awaited. A worker has one at a time. */
struct awaited {
	const struct queue *queue; /* NULL if there is none */

	/** Is called with the time at which the packet left. NULL if the owner has gone. */
	void (*departed)(struct worker *worker, const struct awaited *packet, int64_t left_ns);
	void *owner;
	uint32_t index;
	uint32_t sequence;
	int64_t written_ns;
};

/** The worker's services and its reassembly, which share one deadline; see services.h. */
struct services {
	int64_t due_ns; /* when services_run() next has work */
	struct fragments *fragments;
	struct service *sifter; /* NULL unless one expects replies at a high rate */
	SLIST_HEAD(, service) list;
};

enum host_class {
	HOST_NEIGHBOUR,
	HOST_ICMP,
	HOST_TCP,
	HOST_CLASSES,
};

enum call_state {
	CALL_NONE,
	CALL_POSTED,
	CALL_RUNNING,
	CALL_DONE,
};

typedef void worker_call_fn(struct worker *worker, void *argument);

struct worker {
	struct shared *shared;
	unsigned int index;
	unsigned int lcore;
	unsigned int queue_count;
	struct queue queues[MAX_WORKER_QUEUES];

	/* The loop refreshes these at each step. They are valid until its next quiescent state. */
	const struct rules *rules;
	const struct timebase *timebase;
	struct arrival arrival;
	const struct fast_path *fast_path;

	struct receipt receipt;
	struct tlv_types tlv_types;
	struct session_table sessions;
	struct scheduler *scheduler;
	struct services services;
	int64_t next_sweep_ns;
	int64_t last_busy_ns;
	uint64_t random;
	struct counters counters;
	struct ip_addr last_conflict; /* the source, for the control lcore's log */
	struct awaited awaited;
	struct outbox outbox;
	alignas(RTE_CACHE_LINE_SIZE) uint8_t workspace[FAST_PATH_WORKSPACE];
	struct drop_sampler sampler;
	uint16_t hops_renewed_s[MAX_NEXT_HOPS]; /* by their place in the rules */
	struct rations host_rations[HOST_CLASSES];
	struct rations hop_rations;
	struct blend blend; /* for the request that the plain path is answering */

	struct {
		alignas(RTE_CACHE_LINE_SIZE) _Atomic enum call_state state;
		worker_call_fn *function;
		void *argument;
	} call;
};

/** Returns the arrival of the packet at this place in the burst, with its own T2 if it has one. */
static inline struct arrival
worker_arrival_of(const struct worker *worker, unsigned int index)
{
	const struct receipt *receipt = &worker->receipt;
	struct arrival arrival = worker->arrival;

	if (receipt->timestamped >> index & 1) {
		arrival.received_ns -= receipt->ages_ns[index];
		arrival.error_estimate = receipt->error_estimate;
		arrival.receive_method = receipt->method;
	}
	return arrival;
}

/**
 * Reads the TSC, and updates and returns the worker's steady time. That never runs backwards, even
 * if a new timebase maps the TSC to an earlier time.
 */
static inline int64_t
worker_now(struct worker *worker)
{
#ifdef RTE_ARCH_ARM64
	/*
	 * Without a barrier, Arm may read its counter, and do later loads, ahead of the poll that
	 * found a packet. T2 could then be earlier than the packet.
	 */
	const uint64_t ticks = rte_rdtsc_precise();
#else
	const uint64_t ticks = rte_rdtsc();
#endif
	int64_t now_ns = clock_map_ns(&worker->timebase->steady, ticks);

	worker->arrival.now_ns = MAX(now_ns, worker->arrival.now_ns);
	return worker->arrival.now_ns;
}

/** Returns the source and the link of a classified frame, for shares and rations. */
static inline struct claimant
worker_claimant(const struct worker *worker, const struct request *request, uint64_t source,
		bool favoured)
{
	return share_claimant(&worker->sessions.share_key,
			      (uint64_t)request->port << 32 | request->vlan, source, favoured);
}

/** Offers a packet or a reply that a session has lost to the sampler. */
static inline void
worker_sample_drop(struct worker *worker, struct session_ref session, enum drop drop)
{
	drop_sampler_add_session(&worker->sampler, session, &worker->arrival, drop);
}

/** Counts replies that a session did not get, in the session and under its rule. */
static inline void
worker_note_drops(struct worker *worker, struct session_ref session, uint32_t count, enum drop drop)
{
	struct tally *tally = tallies_at(worker->sessions.tallies, session.hot->policy);

	session_note_drops(session.extra, count);
	if (tally->id == session.hot->policy)
		tally->dropped += count;
	worker_sample_drop(worker, session, drop);
}

/** Counts a dropped test packet and frees its mbuf, which may be NULL. */
static inline void
worker_drop(struct worker *worker, struct rte_mbuf *mbuf, enum drop drop)
{
	worker->counters.dropped[drop]++;
	rte_pktmbuf_free(mbuf);
}
