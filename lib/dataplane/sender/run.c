/* SPDX-License-Identifier: BSD-3-Clause */
/* Makes and frees runs, on the control lcore. */
#include "dataplane/memory.h"
#include "dataplane/sender/service.h"

struct sender_run *
sender_run_create(const struct sender_setup *setup, struct sender_service *service)
{
	const struct worker *worker = service->base.worker;
	size_t stride = RTE_CACHE_LINE_ROUNDUP(sender_size(&setup->config)),
	       head = RTE_CACHE_LINE_ROUNDUP(sizeof(struct sender_run));
	size_t bytes = head + setup->sessions *
				      (stride + sizeof(struct heap_timer) + 2 * sizeof(uint32_t));
	struct sender_run *run = memory_map(bytes, rte_lcore_to_socket_id(worker->lcore));

	if (run == NULL)
		return NULL;
	*run = (struct sender_run){.service = service,
				   .setup = *setup,
				   .bytes = bytes,
				   .stride = stride,
				   .engines = (uint8_t *)run + head};
	run->heap.timers = (struct heap_timer *)(run->engines + setup->sessions * stride);
	run->heap.positions = (uint32_t *)(run->heap.timers + setup->sessions);
	run->clocks_seen = run->heap.positions + setup->sessions;
	run->needs_next_hop = bytes_are_zero(setup->envelope.dst_mac, MAC_LEN);
	run->route = run->needs_next_hop ? ROUTE_RESOLVING : ROUTE_KNOWN;
	for (unsigned int i = 0; i < worker->queue_count; i++)
		if (worker->queues[i].port->id == setup->port)
			run->queue = &worker->queues[i];
	if (setup->config.key != NULL) {
		run->key = *setup->config.key;
		run->setup.config.key = &run->key;
	}

	/* Making the engines takes a while, and the first probes should not be late for it. */
	int64_t start_ns =
		clock_read_ns(CLOCK_MONOTONIC) + NS_PER_MS + setup->sessions * 5 * NS_PER_US;

	run->started_ns = start_ns;
	for (uint32_t i = 0; i < setup->sessions; i++) {
		struct sender_config config = run->setup.config;
		int64_t first_ns = start_ns + sender_run_stagger(run, i);

		config.seed += i;
		if (config.ssid != 0)
			config.ssid = (config.ssid - 1 + i) % UINT16_MAX + 1;
		sender_init(sender_run_engine(run, i), &config, first_ns);
		heap_add(&run->heap, i, first_ns);
	}
	return run;
}

void
sender_run_destroy(struct sender_run *run)
{
	explicit_bzero(&run->key, sizeof(run->key));
	memory_unmap(run, run->bytes);
}
