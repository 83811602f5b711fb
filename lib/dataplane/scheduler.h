/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The scheduler keeps replies that must wait on a timing wheel. A train is one held packet that is
 * copied each time it falls due. Trains and single replies have separate backlogs, so that neither
 * can crowd out the other. Each is shared out among the sources; see base/shares.h.
 */
#pragma once

#include "dataplane/fragments.h"
#include "dataplane/wheel.h"
#include "dataplane/worker.h"

/* This is the greatest power of two that the assertion below allows. */
#define SCHEDULER_MAX_BACKLOG 16384

_Static_assert(2 * SCHEDULER_MAX_BACKLOG <= UINT16_MAX, "a session names an entry in 16 bits");

/* Held trains are counted for each rule, in this many counters that rules share by their ID. */
#define RULE_SHARES 256

enum held_kind {
	HELD_REPLY,
	HELD_TRAIN,
	HELD_REQUEST, /* not yet answered, for want of a next hop; shares the trains' backlog */
};

/** A packet that waits in the scheduler. */
struct held {
	struct wheel_timer timer; /* also links the free entries */
	struct rte_mbuf *mbuf;
	const struct queue *queue;
	struct session_ref session;
	int64_t scheduled_ns; /* when the next reply should leave, whatever held up earlier ones */
	uint32_t generation;  /* of the rules that last permitted it */
	struct claimant holder;
	uint16_t remaining;
	uint8_t kind;
	uint8_t rule; /* its counter in trains_of_rule */
	bool large;   /* its mbuf is from the small reassembly pool */
	bool paid;    /* the session's bucket has been charged for the next reply */
	bool plain;   /* from the plain path, so `outgoing` is not in use */
	union {
		struct {
			struct outgoing outgoing;
			struct timescale scale;
			uint64_t key_fingerprints[2];
		};
		struct reply reply;
		struct arrival arrival;
	};
};

struct scheduler {
	uint64_t waiting; /* replies still to be sent */
	uint32_t backlog;
	uint32_t replies_held;
	uint32_t trains_held;
	uint32_t large_held;
	int extra_work; /* the work of releasing the replies held since the last round */
	uint16_t trains_of_rule[RULE_SHARES];
	struct shares reply_shares;
	struct shares train_shares;
	struct shares large_shares;
	struct wheel_timer *free;
	struct wheel wheel;
	struct held entries[];
};

/** Creates room for `backlog` single replies and as many trains. Returns NULL without memory. */
struct scheduler *scheduler_create(uint32_t backlog, int node);

/** Drops everything that waits as DROP_CANCELLED, and frees the worker's scheduler. */
void scheduler_destroy(struct worker *worker);

static inline bool
scheduler_is_empty(const struct scheduler *scheduler)
{
	return scheduler->wheel.count == 0;
}

/** Returns true if a train for this admitted request can be held. */
bool scheduler_has_room_for_train(const struct worker *worker, const struct request *request);

/**
 * Holds a reply or a train of the plain path, and takes the mbuf unless it returns a drop. The
 * first reply of a train goes to the outbox at once if it need not wait.
 */
enum drop scheduler_hold_reply(struct worker *worker, const struct queue *queue,
			       struct rte_mbuf *mbuf, const struct reply *reply,
			       struct session_ref session);

/** Holds a reply of the fast path for wait_ns, and takes its mbuf unless it returns a drop. */
enum drop scheduler_hold_outgoing(struct worker *worker, const struct queue *queue,
				  const struct outgoing *outgoing, struct session_ref session,
				  size_t ip_length, int64_t wait_ns);

/**
 * Holds a request whose reply has no next hop yet, until scheduler_release() hands it back. Returns
 * false, and leaves the mbuf with the caller, if there is no room.
 */
bool scheduler_hold_request(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
			    const struct request *request);

/** The progress of one round of sending. Its work is bounded, so that polling soon resumes. */
struct release {
	int64_t now_ns;
	int work_left;
	const struct queue *queue; /* of the replies in the outbox; NULL before the first */
};

/** A held request that is due to be tried again. */
struct due_request {
	const struct queue *queue;
	struct rte_mbuf *mbuf;
	struct arrival arrival;
	bool may_wait; /* false once it has waited too long for its next hop */
};

/** Starts a round of scheduler_release(). The outbox must be empty. */
struct release scheduler_start_release(struct worker *worker);

/**
 * Sends the replies that are due. If a held request falls due, this fills in *request and returns
 * true; the caller then owns its mbuf, may add one reply to the outbox, and must call again.
 * Returns false, with the outbox empty, when the round is over.
 */
bool scheduler_release(struct worker *worker, struct release *release, struct due_request *request);
