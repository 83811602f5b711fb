/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/sender/replies.h"

/** A datagram for a sender's port. */
struct incoming {
	struct frame frame;
	struct passed_reply passed;
	struct sender_run *run; /* NULL if it is for none of this worker's */
	struct streak *streak;  /* NULL if the run has none */
	uint16_t session;
};

/* A reply comes to the address that the probe left from, or to the one that it asked for. */
static bool
is_for_run(const struct sender_run *run, const struct ip_addr *destination)
{
	const struct ip_addr *asked = &sender_run_config(run)->values.return_path.address;

	return ip_equal(destination, &run->envelope.src) ||
	       (!ip_is_unspecified(asked) && ip_equal(destination, asked));
}

static inline void
find_session(struct sender_service *service, struct incoming *reply)
{
	const struct frame *frame = &reply->frame;

	reply->run = sender_roster_find(service, frame->l4, frame->l4_length, &frame->envelope.src);
	reply->streak = NULL;
	if (reply->run == NULL)
		return;
	reply->session = load_be16(frame->l4 + UDP_DST_PORT) - reply->run->first_port;
	reply->streak = sender_run_streak(reply->run, reply->session);
}

static inline void
take(struct worker *worker, const struct incoming *incoming)
{
	const struct frame *frame = &incoming->frame;
	const struct passed_reply *passed = &incoming->passed;
	struct sender_run *run = incoming->run;
	struct sender_reply reply;

	if (!is_for_run(run, &frame->envelope.dst) || !frame_ip_checksum_ok(frame) ||
	    !frame_udp_ok(frame, worker->rules->ports[passed->port].partial_checksums)) {
		run->bad_replies++;
		return;
	}

	const struct sender_arrival arrival = {
		.payload = frame->l4 + UDP_HEADER_LEN,
		.length = load_be16(frame->l4 + UDP_LENGTH) - UDP_HEADER_LEN,
		.utc = passed->utc_ns,
		.hardware = passed->hardware ? passed->utc_ns : 0,
		.tos = frame->envelope.tos,
		.ttl = frame->envelope.ttl,
		.stranger = !ip_equal(&frame->envelope.src, &run->envelope.dst),
	};

	sender_run_follow_steps(run, worker);
	if (incoming->streak != NULL &&
	    streak_receive(incoming->streak, worker->arrival.now_ns, &arrival))
		return;
	if (sender_receive(sender_run_engine(run, incoming->session), worker->arrival.now_ns,
			   &arrival, &reply))
		run->hardware_timed |= reply.hardware;
	sender_run_reschedule(run, incoming->session);
	services_wake(worker, agenda_first(&run->agenda).due_ns);
}

/* Returns true if the reply's mbuf has gone to the worker that has its port. */
static bool
pass_on(struct sender_service *service, const struct incoming *reply)
{
	struct worker *worker = service->base.worker;
	const struct table *ranges = &worker->rules->tables[RULES_SENDER_PORTS];
	const struct sender_ports wanted = {.last = load_be16(reply->frame.l4 + UDP_DST_PORT)};
	const struct sender_ports *range = table_at(ranges, table_lower_bound(ranges, &wanted));

	if (range->inbox != service->inbox &&
	    rte_ring_enqueue_elem(range->inbox, (void *)&reply->passed, sizeof(reply->passed)) == 0)
		return true;
	worker->counters.events[EVENT_SENDER_REPLIES_LOST]++;
	return false;
}

static inline struct passed_reply
note_arrival(struct rte_mbuf *mbuf, const struct queue *queue, const struct arrival *arrival)
{
	return (struct passed_reply){mbuf, arrival->received_ns + arrival->scale.utc_offset_ns,
				     queue->port->id,
				     arrival->receive_method == TIMESTAMP_HW_ASSIST};
}

bool
sender_receive_frame(struct service *base, const struct queue *queue, struct rte_mbuf *mbuf,
		     const struct request *request)
{
	struct sender_service *service = (struct sender_service *)base;

	if (request->kind != LISTENER_SENDER || request->reassembled)
		return false;

	struct incoming reply = {.frame = request->frame,
				 .passed = note_arrival(mbuf, queue, request->arrival)};

	find_session(service, &reply);
	if (reply.run != NULL)
		take(base->worker, &reply);
	else if (pass_on(service, &reply))
		return true;
	rte_pktmbuf_free(mbuf);
	return true;
}

/* Each step is done for the whole burst, so that the waits for memory overlap. */
static void
take_burst(struct sender_service *service, struct incoming *replies, unsigned int count,
	   bool may_pass_on)
{
	struct worker *worker = service->base.worker;
	struct rte_mbuf *spent[MAX_BURST];
	unsigned int spent_count = 0;

	for (struct incoming *reply = replies; reply < replies + count; reply++) {
		find_session(service, reply);
		if (reply->streak != NULL)
			streak_prefetch(reply->streak);
	}
	for (struct incoming *reply = replies; reply < replies + count; reply++)
		if (reply->streak != NULL)
			streak_prefetch_receive(reply->streak);
	for (struct incoming *reply = replies; reply < replies + count; reply++) {
		if (reply->run != NULL)
			take(worker, reply);
		else if (!may_pass_on)
			worker->counters.events[EVENT_SENDER_REPLIES_LOST]++;
		else if (pass_on(service, reply))
			continue;
		spent[spent_count++] = reply->passed.mbuf;
	}
	rte_pktmbuf_free_bulk(spent, spent_count);
}

static inline bool
parse(struct frame *frame, struct rte_mbuf *mbuf)
{
	return frame_parse(frame, rte_pktmbuf_mtod(mbuf, uint8_t *), mbuf->data_len) == FRAME_OK &&
	       mbuf->nb_segs == 1 && frame->envelope.protocol == IPPROTO_UDP &&
	       frame->l4_length >= UDP_LENGTH;
}

uint64_t
sender_sift(struct service *base, const struct queue *queue, struct rte_mbuf **mbufs,
	    unsigned int count)
{
	const struct worker *worker = base->worker;
	struct incoming replies[MAX_BURST], *reply = replies;
	uint64_t taken = 0;

	for (unsigned int i = 0; i < count; i++)
		rte_prefetch0(rte_pktmbuf_mtod(mbufs[i], void *));
	for (unsigned int i = 0; i < count; i++) {
		if (!parse(&reply->frame, mbufs[i]) ||
		    worker->rules->udp_listeners[load_be16(reply->frame.l4 + UDP_DST_PORT)] !=
			    LISTENER_SENDER)
			continue;

		const struct arrival arrival = worker_arrival_of(worker, i);

		reply++->passed = note_arrival(mbufs[i], queue, &arrival);
		taken |= UINT64_C(1) << i;
	}
	take_burst((struct sender_service *)base, replies, reply - replies, true);
	return taken;
}

void
sender_empty_inbox(struct sender_service *service)
{
	struct passed_reply passed[BURST];
	struct incoming replies[BURST];
	const unsigned int count =
		rte_ring_dequeue_burst_elem(service->inbox, passed, sizeof(passed[0]), BURST, NULL);

	if (count == 0)
		return;
	for (unsigned int i = 0; i < count; i++) {
		replies[i].passed = passed[i];
		parse(&replies[i].frame, passed[i].mbuf);
	}
	take_burst(service, replies, count, false);
}
