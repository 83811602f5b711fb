/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/sender/roster.h"

#include <rte_jhash.h>

#include "wire/stamp.h"

/* A run that finds so many of the pool's ports taken for its target is given an SSID instead. */
#define PORTS_TRIED 4

/* Ties are far from the SSIDs that people choose. */
#define FIRST_TIE 0x8000

/* Multiples of the golden ratio spread any number of starts evenly over an interval. */
#define GOLDEN_FRACTION UINT32_C(0x9e3779b9)

void
sender_run_requeue(struct sender_run *run)
{
	/* A run that is being told to end has work at once. */
	const bool telling = run->ending != NULL && run->told < run->sessions;

	heap_move(&run->service->heap, run->id, telling ? 0 : agenda_first(&run->agenda).due_ns);
}

/* Returns when a session's open interval is to be closed, or SENDER_NEVER. */
static int64_t
tick(const struct sender_run *run, struct monitor *monitor, const struct arrival *arrival)
{
	const int64_t end = monitor_tick(monitor, arrival->now_ns + arrival->scale.utc_offset_ns);

	return end != SENDER_NEVER ? end - arrival->scale.utc_offset_ns + run->phase_ns : end;
}

void
sender_run_reschedule(struct sender_run *run, uint32_t session)
{
	const struct arrival *arrival = &run->service->base.worker->arrival;
	struct monitor *monitor = sender_run_monitor(run, session);
	const int64_t due_ns = sender_next_event(sender_run_engine(run, session));
	int64_t tick_ns = SENDER_NEVER;

	if (monitor != NULL && due_ns == SENDER_NEVER)
		monitor_flush(monitor);
	else if (monitor != NULL)
		tick_ns = tick(run, monitor, arrival);
	if (run->template != NULL)
		streak_begin(sender_run_streak(run, session), tick_ns);
	agenda_move(&run->agenda, session, MIN(due_ns, tick_ns));
	sender_run_requeue(run);
	if (agenda_first(&run->agenda).due_ns == SENDER_NEVER && run->ended_ns == 0)
		run->ended_ns = arrival->now_ns;
}

/* Returns the link that holds such a pooled run, or else the end of its bucket. */
static struct sender_run **
find_link(struct sender_service *service, uint16_t port, const struct ip_addr *target, uint16_t tie)
{
	struct sender_run **link =
		&service->buckets[rte_jhash(target, sizeof(*target), (uint32_t)tie << 16 | port) %
				  SENDER_BUCKETS];

	while (*link != NULL && ((*link)->first_port != port || (*link)->tie != tie ||
				 !ip_equal(&(*link)->envelope.dst, target)))
		link = &(*link)->next_in_bucket;
	return link;
}

struct sender_run *
sender_roster_find(struct sender_service *service, const uint8_t *udp, size_t length,
		   const struct ip_addr *source)
{
	const uint16_t port = load_be16(udp + UDP_DST_PORT);
	const size_t ssid_at = UDP_HEADER_LEN + stamp_layout(false)->ssid;
	struct sender_run *run = NULL;

	if ((uint16_t)(port - service->pool_first) < service->pool_size) {
		if (service->tied > 0 && length >= ssid_at + 2)
			run = *find_link(service, port, source, load_be16(udp + ssid_at));
		run = run ?: *find_link(service, port, source, 0);
	}
	/* A reflector may answer from another address. The engine then wants an exact echo. */
	return run ?: service->by_port[port];
}

/* Gives a pooled run a port that no other run to its target has, or else an SSID of its own. */
static struct sender_run **
choose_port(struct sender_run *run)
{
	struct sender_service *service = run->service;

	/* The pool goes a moment before its last runs, whose names may resolve just then. */
	if (service->pool_size == 0)
		return NULL;
	for (unsigned int tried = 0; tried < service->pool_size + 2U * PORTS_TRIED; tried++) {
		const uint32_t turn = service->pool_turn++;

		run->first_port = service->pool_first + turn % service->pool_size;
		run->tie = run->any_ssid && tried >= PORTS_TRIED
				   ? FIRST_TIE + turn / service->pool_size % FIRST_TIE
				   : 0;

		struct sender_run **link =
			find_link(service, run->first_port, &run->envelope.dst, run->tie);

		if (*link == NULL)
			return link;
	}
	return NULL;
}

static void
list(struct sender_run *run)
{
	struct sender_service *service = run->service;

	if (ip_is_unspecified(&run->envelope.dst))
		return;
	if (run->pooled) {
		struct sender_run **link = choose_port(run);

		if (link == NULL)
			return;
		*link = run;
		run->next_in_bucket = NULL;
		service->tied += run->tie != 0;
	}
	for (unsigned int i = 0; i < run->sessions; i++)
		service->by_port[run->first_port + i] = run;
	run->listed = true;
	if (run->tie != 0) {
		struct sender_config config = *sender_run_config(run);

		config.ssid = run->tie;
		sender_new_session(sender_run_engine(run, 0), &config);
	}
}

static void
unlist(struct sender_run *run)
{
	struct sender_service *service = run->service;

	if (!run->listed)
		return;
	if (run->pooled) {
		*find_link(service, run->first_port, &run->envelope.dst, run->tie) =
			run->next_in_bucket;
		service->tied -= run->tie != 0;
	}
	for (unsigned int i = 0; i < run->sessions; i++)
		if (service->by_port[run->first_port + i] == run)
			service->by_port[run->first_port + i] = NULL;
	run->listed = false;
}

void
sender_run_attach(struct worker *worker, void *argument)
{
	struct sender_run *run = argument;
	struct sender_service *service = run->service;

	if (run->pooled) {
		const uint32_t fraction = service->starts++ * GOLDEN_FRACTION;

		run->phase_ns = NS_PER_S * fraction >> 32;
		run->started_ns +=
			(int64_t)((__int128)sender_run_config(run)->interval * fraction >> 32);
		agenda_move(&run->agenda, 0, run->started_ns);
		sender_start_at(sender_run_engine(run, 0), run->started_ns);
	}
	list(run);
	run->id = service->heap.count;
	service->runs[run->id] = run;
	heap_add(&service->heap, run->id, agenda_first(&run->agenda).due_ns);
	if (run->template != NULL && service->with_streaks++ == 0)
		worker->services.sifter = &service->base;
	services_wake(worker, 0);
}

void
sender_run_steer(struct worker *worker, void *argument)
{
	struct sender_run *run = argument;
	const struct sender_aim *aim = &run->aim;
	const bool moved = !ip_equal(&aim->target, &run->envelope.dst);

	if (moved) {
		unlist(run);
		run->envelope.src = aim->source;
		run->envelope.dst = aim->target;
		run->envelope.ident = ip_is_v4(&aim->target) ? IPV4_DONT_FRAGMENT : 0;
		run->route = run->needs_next_hop ? ROUTE_RESOLVING : ROUTE_KNOWN;
		list(run);
	}
	run->via = aim->via;
	run->session = aim->session;
	if (aim->terms != NULL) {
		*run->terms = *aim->terms;
		run->dst_port = aim->terms->port;
	}
	for (uint32_t session = 0; (moved || aim->terms != NULL) && session < run->sessions;
	     session++) {
		struct sender *engine = sender_run_engine(run, session);
		struct sender_config config = *sender_configuration(engine);

		if (aim->terms != NULL)
			twamp_terms_apply(run->terms, &config);
		sender_new_session(engine, &config);
		sender_run_reschedule(run, session);
	}
	services_wake(worker, 0);
}

static void
end_run(struct worker *worker, struct sender_run *run, void (*ending)(struct sender *engine))
{
	run->ending = ending;
	run->told = 0;
	sender_run_requeue(run);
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
	struct sender_run *run = argument;
	struct sender_service *service = run->service;
	struct heap *heap = &service->heap;

	if (worker->awaited.owner == run)
		worker->awaited.departed = NULL;
	for (uint32_t session = 0; session < run->sessions && sender_run_monitor(run, 0) != NULL;
	     session++)
		monitor_flush(sender_run_monitor(run, session));
	if (run->template != NULL && --service->with_streaks == 0)
		worker->services.sifter = NULL;
	unlist(run);
	heap_remove(heap, run->id);

	/* The run with the highest ID takes over the one that is now free. */
	struct sender_run *last = service->runs[heap->count];

	if (last != run) {
		const uint32_t at = heap->positions[last->id];

		last->id = run->id;
		service->runs[last->id] = last;
		heap_place(heap, at, (struct heap_timer){heap->timers[at].due_ns, last->id});
	}
}
