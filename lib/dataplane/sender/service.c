/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/sender/service.h"

#include <rte_jhash.h>

#include "dataplane/memory.h"
#include "dataplane/nic/timed.h"
#include "wire/tlv.h"

/* Sending must not keep the worker from its receive queues for long. */
#define PROBES_PER_RUN 16

#define HOP_RETRY_NS (5 * NS_PER_MS)
#define HOP_KEEP_NS (10 * NS_PER_S)

#define INBOX_SIZE 1024

/* All monitors close an interval within a second. At the limit, this is room for 250 ms. */
#define FINDINGS_SIZE 32768

/** A reply on its way to the worker that has its run. */
struct passed_reply {
	struct rte_mbuf *mbuf;
	int64_t utc_ns;
	uint64_t hardware; /* a whole word, so that the ring copies no unset padding */
};

/** Probes that leave together. */
struct probe_batch {
	unsigned int count;
	const struct queue *queue;
	const struct port_time *time; /* NULL if the port has none */
	bool scheduled;
	struct send_slots slots; /* if it is */
	int64_t departures_ns[PROBES_PER_RUN];
	struct rte_mbuf *mbufs[PROBES_PER_RUN];
	struct sender_run *runs[PROBES_PER_RUN];
	uint32_t sessions[PROBES_PER_RUN];
	uint32_t sequences[PROBES_PER_RUN];
};

static void
follow_next_hop(struct worker *worker, struct sender_run *run)
{
	struct envelope *envelope = &run->envelope;
	struct next_hop wanted = {.addr = run->via,
				  .vlan = envelope_vlan(envelope),
				  .port = run->queue->port->id,
				  .favoured = true};

	if (ip_is_unspecified(&run->via))
		return;

	const struct next_hop *hop = table_find(&worker->rules->tables[RULES_NEXT_HOPS], &wanted);
	const int64_t now_ns = worker->arrival.now_ns;
	const uint32_t hash =
		rte_jhash(&run->via, sizeof(run->via), wanted.vlan << 5 | wanted.port);
	/* Thousands of runs may have one next hop, and one question serves them all. */
	struct asked_hop *asked = &run->service->asked[hash % SENDER_ASKED_HOPS];

	if (asked->hash != hash ||
	    now_ns - asked->at_ns >= (hop == NULL ? HOP_RETRY_NS : HOP_KEEP_NS)) {
		rte_ring_enqueue_elem(worker->shared->wanted_hops, &wanted, sizeof(wanted));
		*asked = (struct asked_hop){hash, now_ns};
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
	for (uint32_t session = 0; session < run->sessions && run->utc_offset_ns != 0; session++)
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
	struct envelope envelope = run->envelope;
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
	/* Routers may hash IPv6 by its flow label rather than by the ports (RFC 6438). */
	if (run->rotates && !ip_is_v4(&envelope.dst))
		envelope.ident = rte_jhash_1word(session, run->started_ns) % 0xfffff + 1;
	udp_write_header(udp, run->first_port + session, run->dst_port, length);
	udp_write_checksum(udp, &envelope.src, &envelope.dst);
	services_enclose(mbuf, &envelope, udp, UDP_HEADER_LEN + length);
	if (batch->scheduled)
		send_slots_take(&batch->slots, mbuf, t1_ns);
	batch->departures_ns[batch->count] = t1_ns;
	batch->runs[batch->count] = run;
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
latch_first(struct worker *worker, const struct probe_batch *batch)
{
	if (batch->time == NULL || !timed_latch(worker, batch->queue, batch->time, batch->mbufs[0]))
		return false;
	worker->awaited.departed = probe_departed;
	worker->awaited.owner = batch->runs[0];
	worker->awaited.index = batch->sessions[0];
	worker->awaited.sequence = batch->sequences[0];
	return true;
}

static void
transmit(struct worker *worker, struct probe_batch *batch)
{
	/*
	 * Unless scheduled, the T1 in each packet is early by the time that writing the rest took.
	 */
	int64_t handed_ns = timed_software_departure(worker, batch->queue);
	bool latched = latch_first(worker, batch);
	unsigned int sent = queue_transmit(batch->queue, batch->mbufs, batch->count);

	if (batch->scheduled)
		queue_timestamps(batch->queue)->wire_free_ns = batch->slots.wire_free_ns;
	if (batch->time != NULL)
		timestamps_note_sent(queue_timestamps(batch->queue), batch->time,
				     batch->scheduled ? batch->departures_ns : NULL, batch->count,
				     sent, worker_now(worker));
	for (unsigned int i = batch->count; i-- > 0;) {
		struct sender *engine = sender_run_engine(batch->runs[i], batch->sessions[i]);
		bool on_time = batch->scheduled && batch->departures_ns[i] >= handed_ns;
		int64_t utc_ns = (on_time ? batch->departures_ns[i] : handed_ns) +
				 worker->arrival.scale.utc_offset_ns;

		if (i >= sent) {
			sender_unsend(engine);
			sender_run_reschedule(batch->runs[i], batch->sessions[i]);
		} else if (i > 0 || !latched) {
			sender_departed(engine, batch->sequences[i], utc_ns, on_time ? utc_ns : 0);
		}
	}
	if (latched && sent == 0)
		worker->awaited.departed = NULL;
}

static void
open_batch(struct probe_batch *batch, const struct queue *queue, int64_t now_ns)
{
	batch->queue = queue;
	batch->time = port_time(queue->port);
	batch->scheduled = batch->time != NULL &&
			   timestamps_can_schedule(queue_timestamps(queue), batch->time, now_ns);
	if (batch->scheduled)
		batch->slots = timestamps_open_slots(queue_timestamps(queue), batch->time);
}

/* Puts off a probe that cannot be sent. A site that cannot be reached is down all the same. */
static void
hold_back(const struct worker *worker, struct sender_run *run, uint32_t session)
{
	const int64_t now_ns = worker->arrival.now_ns;
	struct monitor *monitor = sender_run_monitor(run, session);

	if (monitor != NULL && sender_run_readiness(run) == ROUTE_UNREACHABLE)
		monitor_unreachable(monitor, now_ns + worker->arrival.scale.utc_offset_ns);
	/* A pooled run waits for a whole turn, so that the starts stay spread. */
	sender_defer(sender_run_engine(run, session),
		     now_ns + (run->pooled ? MIN(sender_run_config(run)->interval, NS_PER_S)
					   : HOP_RETRY_NS + sender_run_stagger(run, session)));
}

/* Each round starts with another session, so that a fault with a period cannot single one out. */
static void
rotate(struct sender_run *run, uint32_t session, int64_t now_ns)
{
	struct sender *engine = sender_run_engine(run, session);
	const int64_t interval = sender_run_config(run)->interval;
	const int64_t round = (now_ns - run->started_ns) / interval + 1;
	const uint64_t turn = (uint64_t)session + rte_jhash_1word(round, run->started_ns);

	if (sender_rate_share(engine) == 1)
		sender_defer(engine, run->started_ns + round * interval +
					     sender_run_stagger(run, turn % run->sessions));
}

static void
poll_session(struct worker *worker, struct sender_run *run, struct probe_batch *batch)
{
	const uint32_t session = run->heap.timers[0].id;
	struct sender *engine = sender_run_engine(run, session);
	struct sender_probe probe;

	if (run->ending != NULL)
		run->ending(engine);
	if (sender_poll(engine, worker->arrival.now_ns, &probe)) {
		if (sender_run_readiness(run) == ROUTE_KNOWN)
			write_probe(worker, run, session, &probe, batch);
		else
			hold_back(worker, run, session);
		if (run->rotates && run->route == ROUTE_KNOWN)
			rotate(run, session, worker->arrival.now_ns);
	}
	sender_run_reschedule(run, session);
}

static void
send_due(struct sender_service *service)
{
	struct worker *worker = service->base.worker;
	const struct heap_timer *first = service->heap.timers;
	struct sender_run *run = service->runs[first->id], *previous = NULL;
	struct probe_batch batch;

	batch.count = 0;
	open_batch(&batch, run->queue, worker->arrival.now_ns);
	for (int turn = 0; turn < PROBES_PER_RUN && first->due_ns <= worker->arrival.now_ns &&
			   run->queue == batch.queue;
	     turn++) {
		if (run != previous) {
			follow_steps(worker, run);
			if (run->needs_next_hop)
				follow_next_hop(worker, run);
		}
		/* A run may have thousands of sessions, so they are told to end one at a time. */
		if (run->ending != NULL && run->told < run->sessions) {
			run->ending(sender_run_engine(run, run->told));
			sender_run_reschedule(run, run->told++);
		} else {
			poll_session(worker, run, &batch);
		}
		previous = run;
		run = service->runs[first->id];
		sender_prefetch(sender_run_engine(run, run->heap.timers[0].id), run->engine_size);
	}
	if (batch.count > 0)
		transmit(worker, &batch);
}

/* A reply comes to the address that the probe left from, or to the one that it asked for. */
static bool
is_for_run(const struct sender_run *run, const struct ip_addr *destination)
{
	const struct ip_addr *asked = &sender_run_config(run)->values.return_path.address;

	return ip_equal(destination, &run->envelope.src) ||
	       (!ip_is_unspecified(asked) && ip_equal(destination, asked));
}

/* Returns false if the reply is for none of this worker's runs. */
static bool
take_reply(struct sender_service *service, const struct frame *frame, uint16_t port,
	   const struct passed_reply *passed)
{
	struct worker *worker = service->base.worker;
	struct sender_run *run =
		sender_roster_find(service, frame->l4, frame->l4_length, &frame->envelope.src);
	struct sender_reply reply;

	if (run == NULL)
		return false;
	if (!is_for_run(run, &frame->envelope.dst) || !frame_ip_checksum_ok(frame) ||
	    !frame_udp_ok(frame, worker->rules->ports[port].partial_checksums)) {
		run->bad_replies++;
		return true;
	}

	const uint16_t session = load_be16(frame->l4 + UDP_DST_PORT) - run->first_port;

	follow_steps(worker, run);
	if (sender_receive(sender_run_engine(run, session), worker->arrival.now_ns,
			   &(struct sender_arrival){
				   .payload = frame->l4 + UDP_HEADER_LEN,
				   .length = load_be16(frame->l4 + UDP_LENGTH) - UDP_HEADER_LEN,
				   .utc = passed->utc_ns,
				   .hardware = passed->hardware ? passed->utc_ns : 0,
				   .tos = frame->envelope.tos,
				   .ttl = frame->envelope.ttl,
				   .stranger = !ip_equal(&frame->envelope.src, &run->envelope.dst),
			   },
			   &reply))
		run->hardware_timed |= reply.hardware;
	sender_run_reschedule(run, session);
	services_wake(worker, run->heap.timers[0].due_ns);
	return true;
}

static bool
receive(struct service *base, const struct queue *queue, struct rte_mbuf *mbuf,
	const struct request *request)
{
	struct sender_service *service = (struct sender_service *)base;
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
empty_inbox(struct sender_service *service)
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

static bool
run_all(struct service *base)
{
	struct sender_service *service = (struct sender_service *)base;
	struct worker *worker = base->worker;

	empty_inbox(service);
	if (service->heap.count == 0)
		return false;
	if (service->heap.timers[0].due_ns <= worker->arrival.now_ns)
		send_due(service);

	const bool active = service->heap.timers[0].due_ns != SENDER_NEVER;

	/* Other workers fill the inbox without waking us. */
	services_wake(worker, active ? 0 : worker->arrival.now_ns + NS_PER_MS);
	return active;
}

static void
put_finding(struct finding_sink *sink, const struct finding *finding)
{
	struct sender_service *service = container_of(sink, struct sender_service, sink);

	if (rte_ring_sp_enqueue_elem(service->findings, (void *)finding, sizeof(*finding)) != 0)
		service->base.worker->counters.events[EVENT_FINDINGS_LOST]++;
}

static size_t
findings_bytes(void)
{
	return rte_ring_get_memsize_elem(sizeof(struct finding), FINDINGS_SIZE);
}

/* The ring lies outside DPDK's heap, which may be small. */
int
sender_service_expect_findings(struct sender_service *service)
{
	if (service->findings != NULL)
		return 0;
	service->findings =
		memory_map(findings_bytes(), rte_lcore_to_socket_id(service->base.worker->lcore));
	return service->findings == NULL
		       ? -ENOMEM
		       : rte_ring_init(service->findings, "findings", FINDINGS_SIZE,
				       RING_F_SP_ENQ | RING_F_SC_DEQ);
}

static void
destroy(struct service *base)
{
	struct sender_service *service = (struct sender_service *)base;
	struct passed_reply passed;

	while (rte_ring_dequeue_elem(service->inbox, &passed, sizeof(passed)) == 0)
		rte_pktmbuf_free(passed.mbuf);
	rte_ring_free(service->inbox);
	memory_unmap(service->findings, findings_bytes());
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
	service->sink.put = put_finding;
	service->heap = (struct heap){service->timers, service->positions, 0};
	return service;
}
