/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/sender/service.h"

#include "dataplane/nic/timed.h"
#include "wire/tlv.h"

/* Sending must not keep the worker from its receive queues for long. */
#define PROBES_PER_RUN 16

#define HOP_RETRY_NS (5 * NS_PER_MS)
#define HOP_KEEP_NS (10 * NS_PER_S)

#define INBOX_SIZE 1024

/** A reply on its way to the worker that has its run. */
struct passed_reply {
	struct rte_mbuf *mbuf;
	int64_t utc_ns;
	uint64_t hardware; /* a whole word, so that the ring copies no unset padding */
};

/** Probes that leave together. */
struct probe_batch {
	unsigned int count;
	const struct port_time *time; /* NULL if the port has none */
	bool scheduled;
	struct send_slots slots; /* if it is */
	int64_t departures_ns[PROBES_PER_RUN];
	struct rte_mbuf *mbufs[PROBES_PER_RUN];
	uint32_t sessions[PROBES_PER_RUN];
	uint32_t sequences[PROBES_PER_RUN];
};

static void
reschedule(struct sender_run *run, uint32_t session)
{
	heap_move(&run->heap, session, sender_next_event(sender_run_engine(run, session)));
}

void
sender_run_attach(struct worker *worker, void *argument)
{
	struct sender_run *run = argument;

	run->service->runs[run->service->count++] = run;
	services_wake(worker, 0);
}

static void
end_run(struct worker *worker, struct sender_run *run, void (*ending)(struct sender *engine))
{
	run->ending = ending;
	run->told = 0;
	services_wake(worker, 0);
}

void
sender_run_finish(struct worker *worker, void *argument)
{
	end_run(worker, argument, sender_finish);
}

void
sender_run_stop(struct worker *worker, void *argument)
{
	end_run(worker, argument, sender_stop);
}

void
sender_run_detach(struct worker *worker, void *argument)
{
	const struct sender_run *run = argument;
	struct sender_service *service = run->service;

	if (worker->awaited.owner == run)
		worker->awaited.departed = NULL;
	for (unsigned int i = 0; i < service->count; i++)
		if (service->runs[i] == run)
			service->runs[i] = service->runs[--service->count];
}

static void
follow_next_hop(struct worker *worker, struct sender_run *run)
{
	struct envelope *envelope = &run->setup.envelope;
	struct next_hop wanted = {.addr = envelope->dst,
				  .vlan = envelope_vlan(envelope),
				  .port = run->setup.port,
				  .favoured = true};
	const struct next_hop *hop = table_find(&worker->rules->tables[RULES_NEXT_HOPS], &wanted);
	int64_t now_ns = worker->arrival.now_ns;

	if (now_ns >= run->ask_again_ns) {
		rte_ring_enqueue_elem(worker->shared->wanted_hops, &wanted, sizeof(wanted));
		run->ask_again_ns = now_ns + (hop == NULL ? HOP_RETRY_NS : HOP_KEEP_NS);
	}
	if (hop != NULL && hop->reachable)
		memcpy(envelope->dst_mac, hop->mac, MAC_LEN);
	/*
	 * A neighbour that was known and has gone silent is loss to measure, not a reason to stop.
	 */
	if (hop != NULL && run->route != ROUTE_KNOWN)
		run->route = hop->reachable ? ROUTE_KNOWN : ROUTE_UNREACHABLE;
}

static void
tell_clock(struct sender_run *run, uint32_t session, int tai_offset, uint16_t error_estimate)
{
	uint32_t present = (uint32_t)tai_offset << 16 | error_estimate;

	if (run->clocks_seen[session] == present)
		return;
	run->clocks_seen[session] = present;
	sender_set_clock(sender_run_engine(run, session),
			 &(struct clock_quality){
				 .synchronised = error_estimate & ERROR_ESTIMATE_S,
				 .tai_offset = tai_offset,
				 .error_ns = error_estimate_ns(error_estimate),
			 });
}

/* A step is rare, so every session can be told at once. */
static void
follow_steps(const struct worker *worker, struct sender_run *run)
{
	if (likely(run->utc_offset_ns == worker->arrival.scale.utc_offset_ns))
		return;
	for (uint32_t session = 0; session < run->setup.sessions && run->utc_offset_ns != 0;
	     session++)
		sender_note_step(sender_run_engine(run, session));
	run->utc_offset_ns = worker->arrival.scale.utc_offset_ns;
}

/* Returns T1, in steady time, for a probe of the session that is due first. */
static int64_t
choose_departure(const struct sender_run *run, const struct probe_batch *batch, int64_t now_ns)
{
	if (batch->scheduled)
		return send_slots_next(&batch->slots, now_ns, run->heap.timers[0].due_ns);
	return now_ns + (batch->time != NULL ? batch->time->egress_ns : 0);
}

static void
write_probe(struct worker *worker, struct sender_run *run, uint32_t session,
	    const struct sender_probe *probe, struct probe_batch *batch)
{
	struct sender *engine = sender_run_engine(run, session);
	struct envelope envelope = run->setup.envelope;
	uint8_t *udp;
	struct rte_mbuf *mbuf = services_allocate(run->queue, &udp);
	int64_t now_ns = worker_now(worker);

	if (mbuf == NULL) {
		sender_defer(engine, now_ns + NS_PER_MS);
		return;
	}
	tell_clock(run, session, worker->arrival.scale.tai_offset,
		   timed_probe_estimate(worker, run->queue, batch->scheduled));

	int64_t t1_ns = choose_departure(run, batch, now_ns);
	size_t length = sender_write(engine, now_ns, t1_ns + worker->arrival.scale.utc_offset_ns,
				     probe, udp + UDP_HEADER_LEN);

	envelope.tos = probe->tos;
	envelope.ttl = probe->ttl;
	udp_write_header(udp, run->setup.first_port + session, run->setup.dst_port, length);
	udp_write_checksum(udp, &envelope.src, &envelope.dst);
	services_enclose(mbuf, &envelope, udp, UDP_HEADER_LEN + length);
	if (batch->scheduled)
		send_slots_take(&batch->slots, mbuf, t1_ns);
	batch->departures_ns[batch->count] = t1_ns;
	batch->sessions[batch->count] = session;
	batch->sequences[batch->count] = probe->sequence;
	batch->mbufs[batch->count++] = mbuf;
}

/* Gives a probe the T1 that the NIC noted. */
static void
probe_departed(struct worker *worker, const struct awaited *probe, int64_t left_ns)
{
	int64_t utc_ns = left_ns + worker->arrival.scale.utc_offset_ns;

	sender_departed(sender_run_engine(probe->owner, probe->index), probe->sequence, utc_ns,
			utc_ns);
}

/* Asks the NIC to note when the first probe leaves. Its T1 is then corrected only by that. */
static bool
latch_first(struct worker *worker, struct sender_run *run, const struct probe_batch *batch)
{
	if (batch->time == NULL || !timed_latch(worker, run->queue, batch->time, batch->mbufs[0]))
		return false;
	worker->awaited.departed = probe_departed;
	worker->awaited.owner = run;
	worker->awaited.index = batch->sessions[0];
	worker->awaited.sequence = batch->sequences[0];
	return true;
}

static void
transmit(struct worker *worker, struct sender_run *run, struct probe_batch *batch)
{
	/*
	 * Unless scheduled, the T1 in each packet is early by the time that writing the rest took.
	 */
	int64_t handed_ns = timed_software_departure(worker, run->queue);
	bool latched = latch_first(worker, run, batch);
	unsigned int sent = queue_transmit(run->queue, batch->mbufs, batch->count);

	if (batch->scheduled)
		queue_timestamps(run->queue)->wire_free_ns = batch->slots.wire_free_ns;
	if (batch->time != NULL)
		timestamps_note_sent(queue_timestamps(run->queue), batch->time,
				     batch->scheduled ? batch->departures_ns : NULL, batch->count,
				     sent, worker_now(worker));
	for (unsigned int i = batch->count; i-- > 0;) {
		struct sender *engine = sender_run_engine(run, batch->sessions[i]);
		bool on_time = batch->scheduled && batch->departures_ns[i] >= handed_ns;
		int64_t utc_ns = (on_time ? batch->departures_ns[i] : handed_ns) +
				 worker->arrival.scale.utc_offset_ns;

		if (i >= sent) {
			sender_unsend(engine);
			reschedule(run, batch->sessions[i]);
		} else if (i > 0 || !latched) {
			sender_departed(engine, batch->sequences[i], utc_ns, on_time ? utc_ns : 0);
		}
	}
	if (latched && sent == 0)
		worker->awaited.departed = NULL;
}

static void
send_due(struct worker *worker, struct sender_run *run)
{
	int64_t now_ns = worker->arrival.now_ns;
	struct probe_batch batch;

	follow_steps(worker, run);
	batch.count = 0;
	batch.time = port_time(run->queue->port);
	batch.scheduled = batch.time != NULL &&
			  timestamps_can_schedule(queue_timestamps(run->queue), batch.time, now_ns);
	if (batch.scheduled)
		batch.slots = timestamps_open_slots(queue_timestamps(run->queue), batch.time);
	if (run->needs_next_hop)
		follow_next_hop(worker, run);
	for (int turn = 0; turn < PROBES_PER_RUN && run->heap.timers[0].due_ns <= now_ns; turn++) {
		uint32_t session = run->heap.timers[0].id;
		struct sender *engine = sender_run_engine(run, session);
		struct sender_probe probe;

		if (run->ending != NULL)
			run->ending(engine);
		if (sender_poll(engine, worker->arrival.now_ns, &probe)) {
			if (run->route == ROUTE_KNOWN)
				write_probe(worker, run, session, &probe, &batch);
			else
				sender_defer(engine, now_ns + HOP_RETRY_NS +
							     sender_run_stagger(run, session));
		}
		reschedule(run, session);
		sender_prefetch(sender_run_engine(run, run->heap.timers[0].id));
	}
	if (batch.count > 0)
		transmit(worker, run, &batch);
}

/* A reply comes to the address that the probe left from, or to the one that it asked for. */
static bool
is_for_run(const struct sender_run *run, const struct ip_addr *destination)
{
	const struct ip_addr *asked = &run->setup.config.values.return_path.address;

	return ip_equal(destination, &run->setup.envelope.src) ||
	       (!ip_is_unspecified(asked) && ip_equal(destination, asked));
}

/* Returns false if the reply is for none of this worker's runs. */
static bool
take_reply(const struct sender_service *service, const struct frame *frame, uint16_t port,
	   const struct passed_reply *passed)
{
	struct worker *worker = service->base.worker;
	uint16_t dst_port = load_be16(frame->l4 + UDP_DST_PORT);

	for (unsigned int i = 0; i < service->count; i++) {
		struct sender_run *run = service->runs[i];
		uint16_t session = dst_port - run->setup.first_port;
		struct sender_reply reply;

		if (session >= run->setup.sessions)
			continue;
		if (!is_for_run(run, &frame->envelope.dst) || !frame_ip_checksum_ok(frame) ||
		    !frame_udp_ok(frame, worker->rules->ports[port].partial_checksums)) {
			run->bad_replies++;
			return true;
		}
		follow_steps(worker, run);
		if (sender_receive(
			    sender_run_engine(run, session), worker->arrival.now_ns,
			    &(struct sender_arrival){
				    .payload = frame->l4 + UDP_HEADER_LEN,
				    .length = load_be16(frame->l4 + UDP_LENGTH) - UDP_HEADER_LEN,
				    .utc = passed->utc_ns,
				    .hardware = passed->hardware ? passed->utc_ns : 0,
				    .tos = frame->envelope.tos,
				    .ttl = frame->envelope.ttl,
				    .stranger = !ip_equal(&frame->envelope.src,
							  &run->setup.envelope.dst),
			    },
			    &reply))
			run->hardware_timed |= reply.hardware;
		reschedule(run, session);
		services_wake(worker, run->heap.timers[0].due_ns);
		return true;
	}
	return false;
}

static bool
receive(struct service *base, const struct queue *queue, struct rte_mbuf *mbuf,
	const struct request *request)
{
	const struct sender_service *service = (struct sender_service *)base;
	struct worker *worker = base->worker;
	struct passed_reply passed = {
		mbuf, request->arrival->received_ns + request->arrival->scale.utc_offset_ns,
		request->arrival->receive_method == TIMESTAMP_HW_ASSIST};

	if (request->kind != LISTENER_SENDER || request->reassembled)
		return false;
	if (!take_reply(service, &request->frame, queue->port->id, &passed)) {
		const struct table *ranges = &worker->rules->tables[RULES_SENDER_PORTS];
		const struct sender_ports *range = table_at(
			ranges, table_lower_bound(
					ranges, &(struct sender_ports){.last = request->dst_port}));

		mbuf->port = queue->port->id;
		if (range->inbox != service->inbox &&
		    rte_ring_enqueue_elem(range->inbox, &passed, sizeof(passed)) == 0)
			return true;
		worker->counters.events[EVENT_SENDER_REPLIES_LOST]++;
	}
	rte_pktmbuf_free(mbuf);
	return true;
}

static void
empty_inbox(const struct sender_service *service)
{
	struct worker *worker = service->base.worker;
	struct passed_reply passed[BURST];
	unsigned int count =
		rte_ring_dequeue_burst_elem(service->inbox, passed, sizeof(passed[0]), BURST, NULL);

	for (unsigned int i = 0; i < count; i++) {
		struct rte_mbuf *mbuf = passed[i].mbuf;
		struct frame frame;

		frame_parse(&frame, rte_pktmbuf_mtod(mbuf, uint8_t *), mbuf->data_len);
		worker->counters.events[EVENT_SENDER_REPLIES_LOST] +=
			!take_reply(service, &frame, mbuf->port, &passed[i]);
		rte_pktmbuf_free(mbuf);
	}
}

/* A run may have thousands of sessions, so they are told a few at a time, or when they fall due. */
static void
tell_ending(struct sender_run *run)
{
	for (int turn = 0; turn < PROBES_PER_RUN && run->told < run->setup.sessions; turn++) {
		run->ending(sender_run_engine(run, run->told));
		reschedule(run, run->told++);
	}
}

static bool
run_all(struct service *base)
{
	const struct sender_service *service = (struct sender_service *)base;
	struct worker *worker = base->worker;
	bool active = false;

	empty_inbox(service);
	for (unsigned int i = 0; i < service->count; i++) {
		struct sender_run *run = service->runs[i];

		if (run->ending != NULL)
			tell_ending(run);
		if (run->heap.timers[0].due_ns <= worker->arrival.now_ns)
			send_due(worker, run);
		if (run->heap.timers[0].due_ns != SENDER_NEVER)
			active = true;
		else if (run->ended_ns == 0)
			run->ended_ns = worker->arrival.now_ns;
	}
	/* Other workers fill the inbox without waking us. */
	if (service->count > 0)
		services_wake(worker, active ? 0 : worker->arrival.now_ns + NS_PER_MS);
	return active;
}

static void
destroy(struct service *base)
{
	struct sender_service *service = (struct sender_service *)base;
	struct passed_reply passed;

	while (rte_ring_dequeue_elem(service->inbox, &passed, sizeof(passed)) == 0)
		rte_pktmbuf_free(passed.mbuf);
	rte_ring_free(service->inbox);
	free(service);
}

struct sender_service *
sender_service_create(struct worker *worker)
{
	static unsigned int made;
	struct sender_service *service = calloc(1, sizeof(*service));
	char name[RTE_RING_NAMESIZE];

	if (service == NULL)
		return NULL;
	snprintf(name, sizeof(name), "stamp_inbox_%u", made++);
	service->inbox = rte_ring_create_elem(name, sizeof(struct passed_reply), INBOX_SIZE,
					      SOCKET_ID_ANY, RING_F_SC_DEQ);
	if (service->inbox == NULL) {
		free(service);
		return NULL;
	}
	service->base = (struct service){receive, run_all, destroy, .worker = worker};
	return service;
}
