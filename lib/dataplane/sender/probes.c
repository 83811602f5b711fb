/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/sender/probes.h"

#include <rte_jhash.h>

#include "dataplane/nic/timed.h"
#include "dataplane/sender/template.h"

/* Sending must not keep the worker from its receive queues for long. */
#define PROBES_PER_RUN 16

#define HOP_RETRY_NS (5 * NS_PER_MS)
#define HOP_KEEP_NS (10 * NS_PER_S)

/* A session's streak is fetched this many turns ahead, and its slot half as many. */
#define PREFETCH_AHEAD 24

/** Probes that leave together. */
struct probe_batch {
	unsigned int count;
	const struct queue *queue;
	const struct port_time *time; /* NULL if the port has none */
	uint32_t clock;               /* see present_clock() */
	bool scheduled;
	struct send_slots slots; /* if it is */
	int64_t departures_ns[PROBES_PER_RUN];
	struct rte_mbuf *mbufs[PROBES_PER_RUN];
	struct sender_run *runs[PROBES_PER_RUN];
	uint32_t sessions[PROBES_PER_RUN];
	uint32_t sequences[PROBES_PER_RUN];
	struct streak *streaks[PROBES_PER_RUN]; /* NULL for a probe that the engine wrote */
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

/* Returns what a probe must say of our clock: the TAI offset, and then the Error Estimate. */
static uint32_t
present_clock(const struct worker *worker, const struct probe_batch *batch)
{
	return (uint32_t)worker->arrival.scale.tai_offset << 16 |
	       timed_probe_estimate(worker, batch->queue, batch->scheduled);
}

static void
tell_clock(struct sender_run *run, uint32_t session, uint32_t clock)
{
	if (run->clocks_seen[session] == clock)
		return;
	run->clocks_seen[session] = clock;
	sender_set_clock(sender_run_engine(run, session),
			 &(struct clock_quality){
				 .synchronised = clock & ERROR_ESTIMATE_S,
				 .tai_offset = (int16_t)(clock >> 16),
				 .error_ns = error_estimate_ns(clock),
			 });
}

/* Returns T1, in steady time, for a probe of the session that is due first. */
static int64_t
choose_departure(const struct sender_run *run, const struct probe_batch *batch, int64_t now_ns)
{
	if (batch->scheduled)
		return send_slots_next(&batch->slots, now_ns, agenda_first(&run->agenda).due_ns);
	return now_ns + (batch->time != NULL ? batch->time->egress_ns : 0);
}

static inline void
add_to_batch(struct probe_batch *batch, struct rte_mbuf *mbuf, struct sender_run *run,
	     uint32_t session, uint32_t sequence, int64_t t1_ns, struct streak *streak)
{
	const unsigned int at = batch->count++;

	if (batch->scheduled)
		send_slots_take(&batch->slots, mbuf, t1_ns);
	batch->departures_ns[at] = t1_ns;
	batch->runs[at] = run;
	batch->sessions[at] = session;
	batch->sequences[at] = sequence;
	batch->streaks[at] = streak;
	batch->mbufs[at] = mbuf;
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
	tell_clock(run, session, batch->clock);

	int64_t t1_ns = choose_departure(run, batch, now_ns);
	size_t length = sender_write(engine, now_ns, t1_ns + worker->arrival.scale.utc_offset_ns,
				     probe, udp + UDP_HEADER_LEN);

	envelope.tos = probe->tos;
	envelope.ttl = probe->ttl;
	/* Routers may hash IPv6 by its flow label rather than by the ports (RFC 6438). */
	if (run->turns != NULL && !ip_is_v4(&envelope.dst))
		envelope.ident = rte_jhash_1word(session, run->started_ns) % 0xfffff + 1;
	udp_write_header(udp, run->first_port + session, run->dst_port, length);
	udp_write_checksum(udp, &envelope.src, &envelope.dst);
	services_enclose(mbuf, &envelope, udp, UDP_HEADER_LEN + length);
	add_to_batch(batch, mbuf, run, session, probe->sequence, t1_ns, NULL);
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
		struct sender_run *run = batch->runs[i];
		bool on_time = batch->scheduled && batch->departures_ns[i] >= handed_ns;
		int64_t utc_ns = (on_time ? batch->departures_ns[i] : handed_ns) +
				 worker->arrival.scale.utc_offset_ns;

		if (i >= sent) {
			sender_unsend(sender_run_engine(run, batch->sessions[i]));
			sender_run_reschedule(run, batch->sessions[i]);
		} else if (i == 0 && latched) {
			break;
		} else if (batch->streaks[i] != NULL) {
			streak_departed(batch->streaks[i], batch->sequences[i], utc_ns,
					on_time ? utc_ns : 0);
		} else {
			sender_departed(sender_run_engine(run, batch->sessions[i]),
					batch->sequences[i], utc_ns, on_time ? utc_ns : 0);
			if (run->template != NULL)
				sender_run_reschedule(run, batch->sessions[i]);
		}
	}
	if (latched && sent == 0)
		worker->awaited.departed = NULL;
}

static void
open_batch(struct probe_batch *batch, const struct worker *worker, const struct queue *queue)
{
	const int64_t now_ns = worker->arrival.now_ns;

	batch->count = 0;
	batch->queue = queue;
	batch->time = port_time(queue->port);
	batch->scheduled = batch->time != NULL &&
			   timestamps_can_schedule(queue_timestamps(queue), batch->time, now_ns);
	if (batch->scheduled)
		batch->slots = timestamps_open_slots(queue_timestamps(queue), batch->time);
	batch->clock = present_clock(worker, batch);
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

/* Gives each session of a run with `paths` its time in the next round. */
static void
deal_round(struct sender_run *run, int64_t now_ns)
{
	struct sender_turns *turns = run->turns;
	double share = 1;

	for (uint32_t session = 0; session < run->sessions; session++)
		share = MIN(share, sender_rate_share(sender_run_engine(run, session)));
	/* The present round has only just begun. */
	if (turns->rota.due < now_ns)
		turns->rota.due = now_ns + turns->rota.interval;
	for (uint32_t turn = 0; turn < run->sessions; turn++) {
		const int64_t due_ns = turns->rota.due;

		turns->next_ns[paths_rota_take(&turns->rota, now_ns, share)] = due_ns;
	}
}

static void
await_next_turn(struct sender_run *run, uint32_t session, int64_t now_ns)
{
	if (run->turns->next_ns[session] == 0)
		deal_round(run, now_ns);
	sender_defer(sender_run_engine(run, session), run->turns->next_ns[session]);
	run->turns->next_ns[session] = 0;
}

static void
poll_session(struct worker *worker, struct sender_run *run, struct probe_batch *batch)
{
	const uint32_t session = agenda_first(&run->agenda).id;
	struct sender *engine = sender_run_engine(run, session);
	struct sender_probe probe;

	if (run->ending != NULL)
		run->ending(engine);
	if (sender_poll(engine, worker->arrival.now_ns, &probe)) {
		if (sender_run_readiness(run) == ROUTE_KNOWN)
			write_probe(worker, run, session, &probe, batch);
		else
			hold_back(worker, run, session);
		if (run->turns != NULL && run->route == ROUTE_KNOWN)
			await_next_turn(run, session, worker->arrival.now_ns);
	}
	sender_run_reschedule(run, session);
}

/* Sessions come round in the order of their numbers, unless their gaps are random. */
static inline void
prefetch_ahead(const struct sender_run *run, uint32_t session)
{
	if (run->sessions <= PREFETCH_AHEAD)
		return;

	const uint32_t far = session + PREFETCH_AHEAD, near = session + PREFETCH_AHEAD / 2;

	streak_prefetch(sender_run_streak(run, far < run->sessions ? far : far - run->sessions));
	streak_prefetch_send(
		sender_run_streak(run, near < run->sessions ? near : near - run->sessions));
}

/* Sends for the run's sessions in turn, until one is not due or not in a streak. Returns how many.
 */
static unsigned int
send_streaks(struct worker *worker, struct sender_run *run, struct probe_batch *batch,
	     unsigned int most)
{
	const int64_t now_ns = worker_now(worker),
		      utc_offset_ns = worker->arrival.scale.utc_offset_ns;
	struct rte_mempool *pool = port_pool(run->queue->port, run->queue->id);
	struct rte_mbuf *mbufs[PROBES_PER_RUN];
	unsigned int count = 0;

	/* Only the mbufs that are used get reset, so it costs little to take too many. */
	if (rte_mempool_get_bulk(pool, (void **)mbufs, most) < 0)
		return 0;
	probe_template_refresh(run->template, &run->envelope, run->dst_port,
			       sender_run_streak(run, 0), sender_run_config(run));
	for (struct heap_timer first;
	     count < most && (first = agenda_first(&run->agenda)).due_ns <= now_ns &&
	     run->clocks_seen[first.id] == batch->clock;
	     count++) {
		struct streak *streak = sender_run_streak(run, first.id);
		const int64_t t1_ns = choose_departure(run, batch, now_ns);
		struct rte_mbuf *mbuf = mbufs[count];
		struct streak_probe probe;

		prefetch_ahead(run, first.id);
		if (!streak_send(streak, now_ns, t1_ns + utc_offset_ns, &probe))
			break;
		rte_pktmbuf_reset(mbuf);
		probe_template_write(run->template, mbuf, run->first_port + first.id, &probe);
		add_to_batch(batch, mbuf, run, first.id, probe.sequence, t1_ns, streak);
		agenda_move(&run->agenda, first.id, probe.next_event);
	}
	rte_mempool_put_bulk(pool, (void **)mbufs + count, most - count);
	sender_run_requeue(run);
	return count;
}

/* Does some of a run's work, at most so many turns of it, and returns how many. */
static unsigned int
take_turns(struct worker *worker, struct sender_run *run, struct probe_batch *batch,
	   unsigned int most)
{
	unsigned int count = 0;

	/* A run may have thousands of sessions, so they are told to end one at a time. */
	if (run->ending != NULL && run->told < run->sessions) {
		run->ending(sender_run_engine(run, run->told));
		sender_run_reschedule(run, run->told++);
		return 1;
	}
	if (run->template != NULL && sender_run_readiness(run) == ROUTE_KNOWN)
		count = send_streaks(worker, run, batch, most);
	if (count == 0)
		poll_session(worker, run, batch);
	return MAX(count, 1);
}

void
sender_send_due(struct sender_service *service)
{
	struct worker *worker = service->base.worker;
	const struct heap_timer *first = service->heap.timers;
	struct sender_run *run = service->runs[first->id], *previous = NULL;
	struct probe_batch batch;

	open_batch(&batch, worker, run->queue);
	for (unsigned int turns = 0; turns < PROBES_PER_RUN &&
				     first->due_ns <= worker->arrival.now_ns &&
				     run->queue == batch.queue;) {
		if (run != previous) {
			sender_run_follow_steps(run, worker);
			if (run->needs_next_hop)
				follow_next_hop(worker, run);
		}
		turns += take_turns(worker, run, &batch, PROBES_PER_RUN - turns);
		previous = run;
		run = service->runs[first->id];
		if (run->template == NULL)
			sender_prefetch(sender_run_engine(run, agenda_first(&run->agenda).id),
					run->engine_size);
	}
	if (batch.count > 0)
		transmit(worker, &batch);
}
