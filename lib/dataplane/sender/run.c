/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/sender/run.h"
#include <stdalign.h>

#include "dataplane/memory.h"
#include "dataplane/sender/template.h"

/* A mapping takes a whole huge page, so a smaller run comes from the heap. */
#define LEAST_MAPPED ((size_t)1 << 20)

#define MALLOC_ALIGNMENT alignof(max_align_t)

/* Streaks cost memory and hold replies back, which is worth it from 50,000 probes a second. */
#define LONGEST_STREAK_GAP (20 * NS_PER_US)

static void *
allocate(size_t bytes, const struct worker *worker)
{
	if (bytes >= LEAST_MAPPED)
		return memory_map(bytes, rte_lcore_to_socket_id(worker->lcore));

	/* aligned_alloc() would leave a gap beside each of a hundred thousand runs. */
	void *memory = malloc(bytes);

	/* Unlike calloc(), this touches every page, so that the worker never faults. */
	if (memory != NULL)
		explicit_bzero(memory, bytes);
	return memory;
}

static void
make_sessions(struct sender_run *run, const struct sender_setup *setup, const struct hmac_key *key)
{
	for (uint32_t i = 0; i < setup->sessions; i++) {
		struct sender_config config = setup->config;
		const int64_t first_ns = run->started_ns +
					 (int64_t)((__int128)config.interval * i / setup->sessions);

		config.key = key;
		config.seed += i;
		if (config.ssid != 0)
			config.ssid = (config.ssid - 1 + i) % UINT16_MAX + 1;
		sender_init(sender_run_engine(run, i), &config, first_ns);
		if (run->template != NULL)
			streak_init(sender_run_streak(run, i), sender_run_engine(run, i));
		agenda_move(&run->agenda, i, first_ns);
		if (setup->interval_length != 0)
			monitor_init(sender_run_monitor(run, i), sender_run_engine(run, i),
				     setup->interval_length, setup->sink,
				     (char *)setup->owners + i * setup->owner_size);
	}
}

static void
describe(struct sender_run *run, const struct sender_setup *setup)
{
	const struct worker *worker = ((const struct service *)run->service)->worker;

	run->envelope = setup->envelope;
	run->first_port = setup->first_port;
	run->dst_port = setup->dst_port;
	run->sessions = setup->sessions;
	run->pooled = setup->first_port == 0;
	run->any_ssid = setup->any_ssid;
	run->needs_next_hop = bytes_are_zero(setup->envelope.dst_mac, MAC_LEN);
	run->route = run->needs_next_hop ? ROUTE_RESOLVING : ROUTE_KNOWN;
	run->session = setup->negotiated ? ROUTE_RESOLVING : ROUTE_KNOWN;
	/* Pooled runs are many and share few gateways, so they wait to be told which is theirs. */
	if (!run->pooled)
		run->via = setup->envelope.dst;
	run->aim = (struct sender_aim){run->envelope.src, run->envelope.dst, run->via, run->session,
				       NULL};
	for (unsigned int i = 0; i < worker->queue_count; i++)
		if (worker->queues[i].port->id == setup->port)
			run->queue = &worker->queues[i];
}

static bool
rotates(const struct sender_setup *setup)
{
	return setup->rotates && !setup->config.poisson;
}

/* A negotiated run's packets change with its terms, and the flows of `paths` are held in step. */
static bool
has_streaks(const struct sender_setup *setup)
{
	return streak_suits(&setup->config) && !setup->negotiated && !rotates(setup) &&
	       setup->config.interval / setup->sessions <= LONGEST_STREAK_GAP;
}

/** Where the parts of a run lie, from the first cache line after the struct itself. */
struct layout {
	size_t secret;
	size_t turns;
	size_t template;
	size_t engines;
	size_t agenda;
	size_t clocks;
	size_t end;
	size_t engine_at;
	size_t stride;
};

static size_t
take_room(size_t *end, size_t size)
{
	const size_t at = *end;

	*end += RTE_CACHE_LINE_ROUNDUP(size);
	return at;
}

static struct layout
lay_out(const struct sender_setup *setup)
{
	const struct sender_config *config = &setup->config;
	struct layout at = {0};

	take_room(&at.stride, has_streaks(setup) ? streak_size() : 0);
	at.engine_at = take_room(&at.stride, sender_size(config));
	if (setup->interval_length != 0)
		take_room(&at.stride, monitor_size(config, setup->interval_length));
	at.secret = take_room(&at.end, setup->negotiated     ? sizeof(struct twamp_terms)
				       : config->key != NULL ? sizeof(struct hmac_key)
							     : 0);
	at.turns = take_room(&at.end, rotates(setup) ? sizeof(struct sender_turns) : 0);
	at.template = take_room(&at.end, has_streaks(setup) ? probe_template_size(config) : 0);
	at.engines = take_room(&at.end, setup->sessions * at.stride);
	at.agenda = at.end;
	at.clocks = at.agenda + agenda_size(setup->sessions);
	at.end = at.clocks + setup->sessions * sizeof(uint32_t);
	return at;
}

struct sender_run *
sender_run_create(const struct sender_setup *setup, struct sender_service *service)
{
	const struct sender_config *config = &setup->config;
	const struct layout at = lay_out(setup);
	const size_t bytes = RTE_ALIGN_CEIL(sizeof(struct sender_run), MALLOC_ALIGNMENT) +
			     RTE_CACHE_LINE_SIZE - MALLOC_ALIGNMENT + at.end;
	uint8_t *memory = allocate(bytes, ((const struct service *)service)->worker);
	struct sender_run *run = (struct sender_run *)memory;

	if (run == NULL)
		return NULL;
	memory = RTE_PTR_ALIGN_CEIL(memory + sizeof(*run), RTE_CACHE_LINE_SIZE);
	*run = (struct sender_run){
		.service = service,
		.bytes = bytes,
		.stride = at.stride,
		.engine_size = sender_size(config),
		.engine_at = at.engine_at,
		.engines = memory + at.engines,
		.template = has_streaks(setup) ? (void *)(memory + at.template) : NULL,
		.turns = rotates(setup) ? (void *)(memory + at.turns) : NULL,
		.clocks_seen = (uint32_t *)(memory + at.clocks),
		.terms = setup->negotiated ? (void *)(memory + at.secret) : NULL,
	};
	agenda_init(&run->agenda, memory + at.agenda, setup->sessions);
	describe(run, setup);
	/* Making the engines takes a while, and the first probes should not be late for it. */
	run->started_ns =
		clock_read_ns(CLOCK_MONOTONIC) + NS_PER_MS + setup->sessions * 5 * NS_PER_US;
	if (run->turns != NULL)
		paths_rota_start(&run->turns->rota, setup->sessions, config->interval, config->seed,
				 run->started_ns + config->interval);
	make_sessions(run, setup,
		      config->key != NULL
			      ? memcpy(memory + at.secret, config->key, sizeof(*config->key))
			      : NULL);
	return run;
}

void
sender_run_destroy(struct sender_run *run)
{
	const size_t bytes = run->bytes;

	explicit_bzero(run, run->engines - (uint8_t *)run);
	if (bytes >= LEAST_MAPPED)
		memory_unmap(run, bytes);
	else
		free(run);
}
