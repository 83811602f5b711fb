/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/plain_path.h"

#include "dataplane/fragments.h"
#include "dataplane/host_path.h"
#include "dataplane/outbox_send.h"
#include "dataplane/routed.h"
#include "dataplane/scheduler.h"
#include "dataplane/services.h"
#include "dataplane/session_room.h"
#include "reflect/tlv/return_path.h"

/* A session that already has a plan may replace it only once in this many packets. */
#define RELEARN_EVERY 8

static struct request
start_request(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
	      const struct arrival *arrival)
{
	/*
	 * This is Knuth's MMIX multiplier. The high half is random enough to spread replies to
	 * multicast requests.
	 */
	worker->random = worker->random * UINT64_C(6364136223846793005) + 1;
	return (struct request){
		.rules = worker->rules,
		.arrival = arrival,
		.room_start = mbuf->buf_addr,
		.room_end = (uint8_t *)mbuf->buf_addr + mbuf->buf_len,
		.port = queue->port->id,
		.reassembled = fragments_made(worker->services.fragments, mbuf),
		.random = worker->random >> 32,
		.blend = &worker->blend,
	};
}

static struct session_ref
find_session(struct worker *worker, const struct request *request)
{
	const struct session_key key = reflect_session_key(request);
	struct session_ref session = session_table_find(&worker->sessions, &key);

	if (session.hot != NULL) {
		/* A plan is valid only under the rules that it was learned with. */
		if (session.hot->generation != worker->rules->generation)
			plan_table_release(worker->sessions.plans, session.extra);
		/* Anyone can leave out the signed TLVs, so that costs the session no rank. */
		if (request_is_favoured(request) || request->policy->hmac_tlv[0] == NULL)
			session_table_rank(&worker->sessions, session, request_rank(request));
		else if (session.extra->rank == SESSION_RANK_ARRANGED)
			session_table_rank(&worker->sessions, session, SESSION_RANK_AUTHENTICATED);
		return session;
	}
	session = session_room_add(&worker->sessions, &key, request_rank(request));
	if (session.hot != NULL)
		worker->counters.events[EVENT_SESSIONS_CREATED]++;
	else
		worker->counters.events[EVENT_SESSIONLESS]++;
	return session;
}

/* Learning a plan costs more than a reply, so a sender whose TLVs keep changing seldom gets one. */
static bool
is_worth_a_plan(struct session_ref session)
{
	return session.hot != NULL &&
	       (session.extra->plan == 0 || session.hot->packets % RELEARN_EVERY == 0);
}

static void
count_notes(struct worker *worker, const struct request *request, const struct reply *reply)
{
	struct counters *counters = &worker->counters;

	counters->ecn_received[tos_ecn(request->frame.envelope.tos)]++;
	counters->events[EVENT_TLV_HMAC_FAILED] += request->tlvs_forged;
	counters->events[EVENT_TRAINS_LIMITED] += (reply->notes & REPLY_TRAIN_LIMITED) != 0;
	counters->events[EVENT_TRAINS_REPLAYED] += (reply->notes & REPLY_TRAIN_REPLAYED) != 0;
	if (reply->notes & REPLY_CONFLICT) {
		counters->events[EVENT_TRAINS_CONFLICTED]++;
		worker->last_conflict = request->frame.envelope.src;
	}
}

static enum drop
dispatch(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
	 const struct reply *reply, struct session_ref session)
{
	if (session.hot != NULL &&
	    (reply->wait_ns > 0 || reply->count > 1 || session.extra->queued > 0))
		return scheduler_hold_reply(worker, queue, mbuf, reply, session);
	outbox_put_plain(worker, queue, mbuf, reply, session.hot, 0);
	return DROP_NONE;
}

/* The outbox holds the replies of one queue, so it is emptied before and after. */
static enum drop
dispatch_elsewhere(struct worker *worker, const struct queue *queue, struct rte_mbuf **mbuf,
		   const struct reply *reply, struct session_ref session)
{
	outbox_send(worker, queue);

	const enum drop drop = routed_change_port(worker, reply, &queue, mbuf)
				       ?: dispatch(worker, queue, *mbuf, reply, session);

	outbox_send(worker, queue);
	return drop;
}

/* The reply may move to another mbuf. If it is dropped, the caller frees that one. */
static enum drop
answer(struct worker *worker, const struct queue *queue, struct rte_mbuf **mbuf,
       const struct request *request)
{
	struct session_ref session = request->session;
	struct reply reply;
	uint8_t *start;
	const uint32_t rule = session.hot != NULL ? session.hot->policy : RULE_DEFAULT;
	enum drop drop = reflect_answer(request, &reply, &start);

	if (session.hot != NULL)
		tallies_move(worker->sessions.tallies, rule, session.hot->policy);
	count_notes(worker, request, &reply);
	if (request->draft != NULL && request->draft->usable)
		plan_table_assign(worker->sessions.plans, session.extra,
				  session.hot - worker->sessions.hot);
	if (drop != DROP_NONE)
		return drop;
	(*mbuf)->data_off = start - request->room_start;
	(*mbuf)->data_len = reply.payload_offset + reply.length;
	(*mbuf)->pkt_len = (*mbuf)->data_len;
	if (unlikely(reply.port != queue->port->id))
		return dispatch_elsewhere(worker, queue, mbuf, &reply, session);
	return dispatch(worker, queue, *mbuf, &reply, session);
}

static void
refuse(struct worker *worker, struct rte_mbuf *mbuf, const struct request *request, enum drop drop)
{
	drop_sampler_add_request(&worker->sampler, request, drop);
	worker_drop(worker, mbuf, drop);
}

/* Counts a packet under its rule, if it got as far as having one, and drops it if need be. */
static void
conclude(struct worker *worker, struct rte_mbuf *mbuf, const struct request *request,
	 enum drop drop)
{
	if (request->policy != NULL) {
		struct tally *tally = tallies_claim(worker->sessions.tallies, request->policy->id);

		tally->packets++;
		tally->dropped += drop != DROP_NONE;
	}
	if (drop == DROP_NONE)
		return;
	if (request->session.hot != NULL)
		session_note_drop(request->session.extra);
	refuse(worker, mbuf, request, drop);
}

static bool
has_room_for_train(const struct worker *worker, const struct request *request)
{
	return request->session.hot != NULL && request->policy->settings->asymmetric &&
	       scheduler_has_room_for_train(worker, request);
}

static void
reflect(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
	struct request *request, bool may_wait)
{
	const struct port_rules *port = &worker->rules->ports[request->port];
	struct next_hop wanted = {0};

	request->checksums_verified =
		nic_verified_checksums(mbuf, request->frame.ether_type == ETHER_TYPE_IPV6);
	request->reassembled |=
		port->reassembles &&
		request->frame.l4 + request->frame.l4_length - request->frame.l3 > port->mtu;

	enum drop drop = mbuf->nb_segs > 1 ? DROP_TOO_LONG : reflect_admit(request);

	if (drop != DROP_NONE) {
		conclude(worker, mbuf, request, drop);
		return;
	}
	if (may_wait &&
	    (routed_lacks_next_hop(worker, request, &wanted) ||
	     reflect_lacks_next_hop(request, &wanted)) &&
	    scheduler_hold_request(worker, queue, mbuf, request)) {
		/* If this is refused, the next retry of the request asks again. */
		routed_ask(worker, request, &wanted);
		return;
	}
	if (!request->tlvs_forged)
		request->session = find_session(worker, request);
	if (!is_worth_a_plan(request->session))
		request->draft = NULL;
	request->room_for_train = has_room_for_train(worker, request);
	drop = answer(worker, queue, &mbuf, request);
	conclude(worker, mbuf, request, drop);
}

/*
 * Returns the mbuf of a whole test packet, which `request` then describes. Any other frame goes to
 * reassembly, a service or the host, and the result is NULL.
 */
static struct rte_mbuf *
take_test_packet(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
		 struct request *request)
{
	bool is_test = reflect_classify(request, rte_pktmbuf_mtod(mbuf, uint8_t *), mbuf->data_len);

	if (request->status == FRAME_FRAGMENT) {
		mbuf = fragments_add(worker, mbuf, request);
		if (mbuf == NULL)
			return NULL;
		*request = start_request(worker, queue, mbuf, request->arrival);
		is_test = reflect_classify(request, rte_pktmbuf_mtod(mbuf, uint8_t *),
					   mbuf->data_len);
	}
	worker->counters.events[EVENT_RECEIVED] += is_test;
	if (is_test)
		return mbuf;
	if (!services_receive(worker, queue, mbuf, request))
		host_path_receive(worker, queue, mbuf, request);
	return NULL;
}

void
plain_path_receive(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
		   unsigned int index, bool learn)
{
	const struct arrival arrival = worker_arrival_of(worker, index);
	struct request request = start_request(worker, queue, mbuf, &arrival);

	request.draft = learn ? &worker->sessions.plans->draft : NULL;
	mbuf = take_test_packet(worker, queue, mbuf, &request);
	if (mbuf != NULL)
		reflect(worker, queue, mbuf, &request, true);
}

void
plain_path_receive_stale(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf)
{
	struct request request = start_request(worker, queue, mbuf, &worker->arrival);

	mbuf = take_test_packet(worker, queue, mbuf, &request);
	if (mbuf != NULL)
		refuse(worker, mbuf, &request, DROP_BEFORE_START);
}

void
plain_path_resume(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
		  const struct arrival *arrival, bool may_wait)
{
	struct request request = start_request(worker, queue, mbuf, arrival);

	if (reflect_classify(&request, rte_pktmbuf_mtod(mbuf, uint8_t *), mbuf->data_len))
		reflect(worker, queue, mbuf, &request, may_wait);
	else
		refuse(worker, mbuf, &request, DROP_CANCELLED);
}
