/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/sender/run.h"

#include "dataplane/memory.h"

/* A mapping takes a whole huge page, so a smaller run comes from the heap. */
#define LEAST_MAPPED ((size_t)1 << 20)

static void *
allocate(size_t bytes, const struct worker *worker)
{
	if (bytes >= LEAST_MAPPED)
		return memory_map(bytes, rte_lcore_to_socket_id(worker->lcore));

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
		heap_add(&run->heap, i, first_ns);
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
	run->rotates = setup->rotates && !setup->config.poisson;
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

struct sender_run *
sender_run_create(const struct sender_setup *setup, struct sender_service *service)
{
	const struct sender_config *config = &setup->config;
	const size_t key_at = RTE_CACHE_LINE_ROUNDUP(sizeof(struct sender_run));
	const size_t head =
		key_at + RTE_CACHE_LINE_ROUNDUP(setup->negotiated     ? sizeof(struct twamp_terms)
						: config->key != NULL ? sizeof(struct hmac_key)
								      : 0);
	const size_t stride =
		RTE_CACHE_LINE_ROUNDUP(sender_size(config)) +
		RTE_CACHE_LINE_ROUNDUP(setup->interval_length != 0
					       ? monitor_size(config, setup->interval_length)
					       : 0);
	const size_t bytes = head + setup->sessions * (stride + sizeof(struct heap_timer) +
						       2 * sizeof(uint32_t));
	struct sender_run *run = allocate(bytes, ((const struct service *)service)->worker);

	if (run == NULL)
		return NULL;

	void *secret = (uint8_t *)run + key_at;

	*run = (struct sender_run){.service = service,
				   .bytes = bytes,
				   .stride = stride,
				   .engine_size = sender_size(config),
				   .engines = (uint8_t *)run + head,
				   .terms = setup->negotiated ? secret : NULL};
	run->heap.timers = (struct heap_timer *)(run->engines + setup->sessions * stride);
	run->heap.positions = (uint32_t *)(run->heap.timers + setup->sessions);
	run->clocks_seen = run->heap.positions + setup->sessions;
	describe(run, setup);
	/* Making the engines takes a while, and the first probes should not be late for it. */
	run->started_ns =
		clock_read_ns(CLOCK_MONOTONIC) + NS_PER_MS + setup->sessions * 5 * NS_PER_US;
	make_sessions(run, setup,
		      config->key != NULL ? memcpy(secret, config->key, sizeof(*config->key))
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
