/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/scheduler.h"

#include "dataplane/memory.h"
#include "dataplane/outbox_send.h"

/* A neighbour on the link normally answers within the first few retries. */
#define NEXT_HOP_RETRY_NS (2 * NS_PER_MS)
#define NEXT_HOP_TIMEOUT_NS (500 * NS_PER_MS)

/*
 * RELEASE_WORK is the budget of one round, in units of one fast-path reply. Each newly held reply
 * adds its own cost to the next round's budget; otherwise a backlog could never shrink while new
 * replies keep joining it.
 */
#define RELEASE_WORK (2 * MAX_BURST)
#define WORK_OF_PLAIN (RELEASE_WORK / BURST)
#define WORK_OF_SEARCH (RELEASE_WORK / 4)

static size_t
scheduler_bytes(uint32_t backlog)
{
	return sizeof(struct scheduler) + 2 * sizeof(struct held) * backlog;
}

static void
put_free(struct scheduler *scheduler, struct held *held)
{
	held->timer.next = scheduler->free;
	scheduler->free = &held->timer;
}

struct scheduler *
scheduler_create(uint32_t backlog, int node)
{
	struct scheduler *scheduler = memory_map(scheduler_bytes(backlog), node);

	if (scheduler == NULL)
		return NULL;
	scheduler->backlog = backlog;
	for (size_t i = (size_t)2 * backlog; i-- > 0;)
		put_free(scheduler, &scheduler->entries[i]);
	return scheduler;
}

static __rte_always_inline void
count_entry(struct scheduler *scheduler, const struct held *held, int change)
{
	if (held->kind == HELD_REPLY) {
		scheduler->replies_held += change;
		shares_count(&scheduler->reply_shares, held->holder, change);
	} else {
		scheduler->trains_held += change;
		scheduler->trains_of_rule[held->rule] += change;
		shares_count(&scheduler->train_shares, held->holder, change);
	}
	if (unlikely(held->large)) {
		scheduler->large_held += change;
		shares_count(&scheduler->large_shares, held->holder, change);
	}
}

/* Whose share an entry is counted in. */
struct claim {
	struct claimant claimant;
	uint32_t rule;
	bool favoured;
	bool large;
};

static __rte_always_inline struct claim
claim_of_session(const struct worker *worker, struct session_ref session, bool large)
{
	return (struct claim){session_table_holder(&worker->sessions, session), session.hot->policy,
			      session.extra->rank != SESSION_RANK_OPEN, large};
}

/* A request that waits for a next hop has no session yet. */
static struct claim
claim_of_request(const struct worker *worker, const struct request *request)
{
	if (request->session.hot != NULL) {
		struct claim claim =
			claim_of_session(worker, request->session, request->reassembled);

		claim.rule = request->policy->id;
		return claim;
	}

	const struct session_key key = reflect_session_key(request);

	return (struct claim){session_table_claimant(&worker->sessions, key.link, key.addresses,
						     key.v6_heads[0], request_rank(request)),
			      request->policy->id, request_is_favoured(request),
			      request->reassembled};
}

static __rte_always_inline bool
has_room(const struct scheduler *scheduler, const struct claim *claim, const struct shares *shares,
	 uint32_t used)
{
	return shares_admit(shares, claim->claimant, claim->favoured, used, scheduler->backlog) &&
	       (!claim->large ||
		shares_admit(&scheduler->large_shares, claim->claimant, claim->favoured,
			     scheduler->large_held, REASSEMBLY_SLOTS));
}

/* A slow train keeps its entry for hours, so one rule may use at most three quarters. */
bool
scheduler_has_room_for_train(const struct worker *worker, const struct request *request)
{
	const struct scheduler *scheduler = worker->scheduler;
	const struct claim claim = claim_of_request(worker, request);

	return has_room(scheduler, &claim, &scheduler->train_shares, scheduler->trains_held) &&
	       (claim.favoured || scheduler->trains_of_rule[claim.rule % RULE_SHARES] <
					  scheduler->backlog - scheduler->backlog / 4);
}

/* Takes a free entry, which must exist. The caller fills in the rest and sets the timer. */
static __rte_always_inline struct held *
hold(struct scheduler *scheduler, enum held_kind kind, const struct queue *queue,
     struct rte_mbuf *mbuf, uint16_t count, const struct claim *claim)
{
	struct held *held = container_of(scheduler->free, struct held, timer);

	scheduler->free = held->timer.next;
	held->mbuf = mbuf;
	held->queue = queue;
	held->holder = claim->claimant;
	held->remaining = count;
	held->kind = kind;
	held->rule = claim->rule % RULE_SHARES;
	held->large = claim->large;
	scheduler->waiting += count;
	count_entry(scheduler, held, 1);
	return held;
}

/* Schedules an entry for a session whose bucket has already been charged for the first reply. */
static void
hold_for_session(struct worker *worker, struct held *held, struct session_ref session,
		 int64_t wait_ns)
{
	struct scheduler *scheduler = worker->scheduler;
	struct session_extra *extra = session.extra;

	held->session = session;
	held->generation = worker->rules->generation;
	held->paid = true;
	held->scheduled_ns = worker->arrival.now_ns + wait_ns;
	if (extra->queued > 0) {
		const int64_t ahead_ns = scheduler->entries[extra->newest].scheduled_ns;

		/*
		 * Keep the session's replies in order, which a change of rate or a multicast
		 * reply's random wait could upset. A reply that waits only for earlier ones leaves
		 * at the same time as the last of them.
		 */
		if (ahead_ns > held->scheduled_ns || (wait_ns == 0 && held->kind == HELD_REPLY))
			held->scheduled_ns = ahead_ns;
	}
	extra->held++;
	if (held->kind != HELD_REPLY)
		return;
	scheduler->extra_work += held->plain ? WORK_OF_PLAIN : 1;
	extra->queued++;
	extra->newest = held - scheduler->entries;
	session.hot->mode |= SESSION_QUEUED;
	worker->counters.events[EVENT_DELAYED]++;
}

/* Returns an entry to the free list. The caller has sent, freed or taken over its mbuf. */
static void
free_entry(struct scheduler *scheduler, struct held *held)
{
	scheduler->waiting -= held->remaining;
	count_entry(scheduler, held, -1);
	if (held->kind != HELD_REQUEST)
		held->session.extra->held--;
	if (held->kind == HELD_REPLY && --held->session.extra->queued == 0)
		held->session.hot->mode &= ~SESSION_QUEUED;
	put_free(scheduler, held);
}

static void
wake_at(struct worker *worker, struct held *held, int64_t due_ns)
{
	held->timer.due_ns = due_ns;
	wheel_add(&worker->scheduler->wheel, &held->timer, worker->arrival.now_ns);
}

static void
cancel(struct worker *worker, struct held *held)
{
	worker->counters.dropped[DROP_CANCELLED] += held->remaining;
	if (held->kind != HELD_REQUEST)
		worker_note_drops(worker, held->session, held->remaining, DROP_CANCELLED);
	rte_pktmbuf_free(held->mbuf);
	free_entry(worker->scheduler, held);
}

void
scheduler_destroy(struct worker *worker)
{
	struct wheel_timer *timer;

	while ((timer = wheel_take_any(&worker->scheduler->wheel)) != NULL)
		cancel(worker, container_of(timer, struct held, timer));
	memory_unmap(worker->scheduler, scheduler_bytes(worker->scheduler->backlog));
}

static struct rte_mbuf *
copy_frame(const struct held *held)
{
	const struct rte_mbuf *original = held->mbuf;
	struct rte_mbuf *copy = rte_pktmbuf_alloc(port_pool(held->queue->port, held->queue->id));

	if (copy != NULL) {
		copy->data_len = original->data_len;
		copy->pkt_len = original->data_len;
		memcpy(rte_pktmbuf_mtod(copy, void *), rte_pktmbuf_mtod(original, void *),
		       original->data_len);
	}
	return copy;
}

/* Sends the next reply, or drops it for the reason given, and schedules the one after. */
static void
send_next(struct worker *worker, struct held *held, enum drop drop)
{
	bool last = held->remaining == 1;
	struct rte_mbuf *mbuf = last ? held->mbuf : NULL;

	if (drop == DROP_NONE && !last && (mbuf = copy_frame(held)) == NULL)
		drop = DROP_NO_BUFFER;
	if (drop == DROP_NONE) {
		outbox_put_plain(worker, held->queue, mbuf, &held->reply, held->session.hot,
				 held->scheduled_ns);
	} else {
		worker_note_drops(worker, held->session, 1, drop);
		worker_drop(worker, mbuf, drop);
	}
	if (last) {
		free_entry(worker->scheduler, held);
		return;
	}
	held->remaining--;
	worker->scheduler->waiting--;
	held->paid = false;
	held->scheduled_ns += held->reply.interval_ns;
	wake_at(worker, held, held->scheduled_ns);
}

/* Checks that there is room for a single reply. If there is none, its cost is refunded. */
static __rte_always_inline bool
admit_reply(struct worker *worker, struct session_ref session, const struct claim *claim,
	    size_t ip_length)
{
	const struct scheduler *scheduler = worker->scheduler;

	if (has_room(scheduler, claim, &scheduler->reply_shares, scheduler->replies_held))
		return true;
	reflect_refund(session.hot, reflect_session_policy(worker->rules, session, &worker->blend),
		       ip_length);
	return false;
}

enum drop
scheduler_hold_reply(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
		     const struct reply *reply, struct session_ref session)
{
	const struct claim claim = claim_of_session(worker, session, reply->reassembled);
	const bool train = reply->count > 1;

	if (!train && !admit_reply(worker, session, &claim, reply_ip_length(reply)))
		return DROP_BACKLOG_FULL;

	struct held *held = hold(worker->scheduler, train ? HELD_TRAIN : HELD_REPLY, queue, mbuf,
				 reply->count, &claim);

	held->plain = true;
	held->reply = *reply;
	hold_for_session(worker, held, session, reply->wait_ns);
	worker->counters.events[EVENT_TRAINS] += train;
	worker->counters.events[EVENT_TRAIN_REPLIES] += reply->count - 1;
	if (train && reply->wait_ns == 0 && session.extra->queued == 0)
		send_next(worker, held, DROP_NONE);
	else
		wake_at(worker, held, held->scheduled_ns);
	return DROP_NONE;
}

enum drop
scheduler_hold_outgoing(struct worker *worker, const struct queue *queue,
			const struct outgoing *outgoing, struct session_ref session,
			size_t ip_length, int64_t wait_ns)
{
	const struct claim claim = claim_of_session(worker, session, false);

	if (!admit_reply(worker, session, &claim, ip_length))
		return DROP_BACKLOG_FULL;

	struct held *held = hold(worker->scheduler, HELD_REPLY, queue, outgoing->mbuf, 1, &claim);

	held->plain = false;
	held->outgoing = *outgoing;
	held->scale = worker->arrival.scale;
	held->key_fingerprints[0] =
		outgoing->flags & DEPART_AUTHENTICATED ? outgoing->base_key->fingerprint : 0;
	held->key_fingerprints[1] =
		outgoing->flags & FIELD_BIT(FIELD_HMAC) ? outgoing->tlv_key->fingerprint : 0;
	hold_for_session(worker, held, session, wait_ns);
	wake_at(worker, held, held->scheduled_ns);
	return DROP_NONE;
}

bool
scheduler_hold_request(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
		       const struct request *request)
{
	if (!scheduler_has_room_for_train(worker, request))
		return false;

	const struct claim claim = claim_of_request(worker, request);
	struct held *held = hold(worker->scheduler, HELD_REQUEST, queue, mbuf, 1, &claim);

	held->plain = true;
	held->arrival = *request->arrival;
	wake_at(worker, held, worker->arrival.now_ns + NEXT_HOP_RETRY_NS);
	return true;
}

static void
release_request(struct worker *worker, struct held *held, struct due_request *request)
{
	const int64_t now_ns = worker->arrival.now_ns;

	*request = (struct due_request){
		.queue = held->queue,
		.mbuf = held->mbuf,
		.arrival = held->arrival,
		.may_wait = now_ns - held->arrival.received_ns < NEXT_HOP_TIMEOUT_NS,
	};
	request->arrival.now_ns = now_ns;
	free_entry(worker->scheduler, held);
}

/* New rules may also put the session under another rule. */
static bool
confirm(struct worker *worker, struct session_ref session, struct reply *reply)
{
	const uint32_t rule = session.hot->policy;
	const bool permitted = reflect_confirm(worker->rules, session, reply);

	tallies_move(worker->sessions.tallies, rule, session.hot->policy);
	return permitted;
}

/* Checks a waiting reply of the fast path against new rules, and updates its key pointers. */
static bool
confirm_outgoing(struct worker *worker, struct held *held)
{
	struct outgoing *outgoing = &held->outgoing;
	struct reply reply = {
		.count = 1,
		.hmac_tlv = outgoing->flags & FIELD_BIT(FIELD_HMAC)
				    ? outgoing->late.at[FIELD_HMAC] - TLV_HEADER_LEN
				    : 0,
		.key_fingerprints = {held->key_fingerprints[0], held->key_fingerprints[1]},
	};

	if (!confirm(worker, held->session, &reply))
		return false;
	outgoing->base_key = reply.base_key;
	outgoing->tlv_key = reply.tlv_key;
	return true;
}

static void
release_outgoing(struct worker *worker, struct held *held)
{
	if (held->generation != worker->rules->generation && !confirm_outgoing(worker, held)) {
		cancel(worker, held);
		return;
	}
	outbox_put_waited(worker, &held->outgoing, &(struct wait){held->scheduled_ns, held->scale});
	free_entry(worker->scheduler, held);
}

static void
release_reply(struct worker *worker, struct held *held)
{
	const struct rules *rules = worker->rules;
	struct session *session = held->session.hot;
	int64_t now_ns = worker->arrival.now_ns, wait_ns = 0;

	/* TWAMP sessions start and end without a new generation, so always check theirs. */
	if ((held->generation != rules->generation || held->reply.twamp != NULL) &&
	    !confirm(worker, held->session, &held->reply)) {
		cancel(worker, held);
		return;
	}
	held->generation = rules->generation;
	if (!held->paid)
		wait_ns = reflect_pace(session,
				       reflect_session_policy(rules, held->session, &worker->blend),
				       reply_ip_length(&held->reply), now_ns);
	held->paid = true;
	if (wait_ns > 0)
		wake_at(worker, held, now_ns + wait_ns);
	else
		send_next(worker, held, wait_ns < 0 ? DROP_RATE_LIMITED : DROP_NONE);
}

struct release
scheduler_start_release(struct worker *worker)
{
	const struct release release = {.now_ns = worker_now(worker),
					.work_left = RELEASE_WORK + worker->scheduler->extra_work};

	worker->scheduler->extra_work = 0;
	return release;
}

bool
scheduler_release(struct worker *worker, struct release *release, struct due_request *request)
{
	struct wheel *wheel = &worker->scheduler->wheel;

	while (release->work_left > 0) {
		struct wheel_timer *timer = wheel_take(wheel, release->now_ns);

		if (timer == NULL && !wheel_is_behind(wheel, release->now_ns))
			break;
		if (timer == NULL) {
			release->work_left -= WORK_OF_SEARCH;
			continue;
		}

		struct held *held = container_of(timer, struct held, timer);

		if (release->queue != NULL &&
		    (release->queue != held->queue || worker->outbox.count == MAX_BURST))
			outbox_send(worker, release->queue);
		release->queue = held->queue;
		release->work_left -= held->plain ? WORK_OF_PLAIN : 1;
		if (held->kind == HELD_REQUEST) {
			release_request(worker, held, request);
			return true;
		}
		if (held->plain)
			release_reply(worker, held);
		else
			release_outgoing(worker, held);
	}
	if (release->queue != NULL)
		outbox_send(worker, release->queue);
	return false;
}
