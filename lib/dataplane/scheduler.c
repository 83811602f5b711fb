/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/scheduler.h"

#include "dataplane/memory.h"

/* A neighbour on the link answers within the first few tries. */
#define NEXT_HOP_RETRY_NS (2 * NS_PER_MS)
#define NEXT_HOP_PATIENCE_NS (500 * NS_PER_MS)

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

static struct held *
hold(struct scheduler *scheduler, const struct held *entry)
{
	struct held *held = container_of(scheduler->free, struct held, timer);

	scheduler->free = held->timer.next;
	*held = *entry;
	scheduler->waiting += held->remaining;
	scheduler->large_held += held->large;
	scheduler->shares[held->share] += held->kind != HELD_REPLY;
	*(held->kind == HELD_REPLY ? &scheduler->replies_held : &scheduler->trains_held) += 1;
	if (held->kind != HELD_REQUEST)
		held->session.extra->held++;
	if (held->kind == HELD_REPLY) {
		held->session.extra->queued++;
		held->session.hot->mode |= SESSION_PLAIN_ONLY;
	}
	return held;
}

/* The mbuf has been sent or freed by now. */
static void
let_go(struct scheduler *scheduler, struct held *held)
{
	scheduler->waiting -= held->remaining;
	scheduler->large_held -= held->large;
	scheduler->shares[held->share] -= held->kind != HELD_REPLY;
	*(held->kind == HELD_REPLY ? &scheduler->replies_held : &scheduler->trains_held) -= 1;
	if (held->kind != HELD_REQUEST)
		held->session.extra->held--;
	if (held->kind == HELD_REPLY)
		held->session.extra->queued--;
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
		session_note_drop(held->session.extra);
	rte_pktmbuf_free(held->mbuf);
	let_go(worker->scheduler, held);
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
	struct rte_mbuf *copy = rte_pktmbuf_alloc(held->lane->port->pool);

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
emit(struct worker *worker, struct held *held, enum drop drop)
{
	bool last = held->remaining == 1;
	struct rte_mbuf *mbuf = last ? held->mbuf : NULL;

	if (drop == DROP_NONE && !last && (mbuf = copy_frame(held)) == NULL)
		drop = DROP_NO_BUFFER;
	if (drop == DROP_NONE) {
		held->reply.due_ns = held->scheduled_ns;
		outbox_add(worker, held->lane, mbuf, &held->reply, held->session);
	} else {
		session_note_drop(held->session.extra);
		worker_drop(worker, mbuf, drop);
	}
	if (last) {
		let_go(worker->scheduler, held);
		return;
	}
	held->remaining--;
	worker->scheduler->waiting--;
	held->paid = false;
	held->scheduled_ns += held->reply.interval_ns;
	wake_at(worker, held, held->scheduled_ns);
}

enum drop
scheduler_hold_reply(struct worker *worker, const struct lane *lane, struct rte_mbuf *mbuf,
		     const struct reply *reply, struct session_ref session)
{
	struct scheduler *scheduler = worker->scheduler;
	bool train = reply->count > 1;

	/* No one session may take more than half of the backlog. */
	if (!train && (scheduler->replies_held == scheduler->backlog ||
		       session.extra->queued * 2U >= scheduler->backlog ||
		       (reply->reassembled && scheduler->large_held == REASSEMBLY_SLOTS))) {
		session.hot->bucket -= price_cost(
			worker->rules->policies[session.hot->policy].price, reply_ip_length(reply));
		return DROP_BACKLOG_FULL;
	}

	const struct held entry = {
		.mbuf = mbuf,
		.lane = lane,
		.session = session,
		.scheduled_ns = worker->arrival.now_ns + reply->wait_ns,
		.generation = worker->rules->generation,
		.remaining = reply->count,
		.kind = train ? HELD_TRAIN : HELD_REPLY,
		.share = session.hot->policy % RULE_SHARES,
		.large = reply->reassembled,
		.paid = true,
		.reply = *reply,
	};
	struct held *held = hold(scheduler, &entry);

	worker->counters.trains += train;
	worker->counters.train_replies += reply->count - 1;
	worker->counters.delayed += !train;
	if (train && reply->wait_ns == 0 && session.extra->queued == 0)
		emit(worker, held, DROP_NONE);
	else
		wake_at(worker, held, held->scheduled_ns);
	return DROP_NONE;
}

bool
scheduler_hold_request(struct worker *worker, const struct lane *lane, struct rte_mbuf *mbuf,
		       const struct request *request)
{
	const struct held entry = {.mbuf = mbuf,
				   .lane = lane,
				   .remaining = 1,
				   .kind = HELD_REQUEST,
				   .share = request->policy_index % RULE_SHARES,
				   .large = request->reassembled,
				   .arrival = *request->arrival};

	if (!scheduler_has_room_for_train(worker->scheduler, request->policy_index,
					  request->reassembled))
		return false;
	wake_at(worker, hold(worker->scheduler, &entry),
		worker->arrival.now_ns + NEXT_HOP_RETRY_NS);
	return true;
}

static void
resume_request(struct worker *worker, struct held *held)
{
	struct held request = *held;

	let_go(worker->scheduler, held);
	request.arrival.now_ns = worker->arrival.now_ns;
	plain_path_resume(worker, request.lane, request.mbuf, &request.arrival,
			  request.arrival.now_ns - request.arrival.received_ns <
				  NEXT_HOP_PATIENCE_NS);
}

static void
release_reply(struct worker *worker, struct held *held)
{
	const struct rules *rules = worker->rules;
	struct session *session = held->session.hot;
	int64_t now_ns = worker->arrival.now_ns, wait_ns = 0;

	/* TWAMP sessions come and go within a generation. */
	if ((held->generation != rules->generation || held->reply.twamp != NULL) &&
	    !reflect_confirm(rules, held->session, &held->reply)) {
		cancel(worker, held);
		return;
	}
	held->generation = rules->generation;
	if (!held->paid)
		wait_ns = reflect_pace(session, &rules->policies[session->policy], &held->reply,
				       now_ns);
	held->paid = true;
	if (wait_ns > 0)
		wake_at(worker, held, now_ns + wait_ns);
	else
		emit(worker, held, wait_ns < 0 ? DROP_RATE_LIMITED : DROP_NONE);
}

void
scheduler_release(struct worker *worker)
{
	const struct lane *lane = NULL;
	int64_t now_ns = worker_now(worker);

	for (int taken = 0; taken < BURST; taken++) {
		struct wheel_timer *timer = wheel_take(&worker->scheduler->wheel, now_ns);

		if (timer == NULL)
			break;

		struct held *held = container_of(timer, struct held, timer);

		if (lane != NULL && lane != held->lane)
			outbox_send(worker, lane);
		lane = held->lane;
		if (held->kind == HELD_REQUEST)
			resume_request(worker, held);
		else
			release_reply(worker, held);
	}
	if (lane != NULL)
		outbox_send(worker, lane);
}
