/* SPDX-License-Identifier: BSD-3-Clause */
/* Making and freeing senders, on the control lcore. */
#include "dataplane/memory.h"
#include "dataplane/sender/service.h"

#define INBOX_SIZE 1024

struct senders *
senders_create(void)
{
	static unsigned int made;
	struct senders *senders = calloc(1, sizeof(*senders));
	char name[RTE_RING_NAMESIZE];

	if (senders == NULL)
		return NULL;
	snprintf(name, sizeof(name), "stamp_inbox_%u", made++);
	senders->inbox = rte_ring_create_elem(name, sizeof(struct passed_reply), INBOX_SIZE,
					      SOCKET_ID_ANY, RING_F_SC_DEQ);
	if (senders->inbox == NULL) {
		free(senders);
		return NULL;
	}
	return senders;
}

void
senders_destroy(struct senders *senders)
{
	struct passed_reply passed;

	if (senders == NULL)
		return;
	while (rte_ring_dequeue_elem(senders->inbox, &passed, sizeof(passed)) == 0)
		rte_pktmbuf_free(passed.mbuf);
	rte_ring_free(senders->inbox);
	free(senders);
}

struct sender_run *
sender_run_create(const struct sender_setup *setup, const struct worker *worker)
{
	size_t stride = RTE_CACHE_LINE_ROUNDUP(sender_size(&setup->config)),
	       head = RTE_CACHE_LINE_ROUNDUP(sizeof(struct sender_run));
	size_t bytes = head + setup->sessions * (stride + sizeof(struct due_session) +
						 sizeof(struct session_place));
	struct sender_run *run = memory_map(bytes, rte_lcore_to_socket_id(worker->lcore));

	if (run == NULL)
		return NULL;
	*run = (struct sender_run){.setup = *setup,
				   .bytes = bytes,
				   .stride = stride,
				   .engines = (uint8_t *)run + head};
	run->heap = (struct due_session *)(run->engines + setup->sessions * stride);
	run->places = (struct session_place *)(run->heap + setup->sessions);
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

	for (uint32_t i = 0; i < setup->sessions; i++) {
		struct sender_config config = run->setup.config;
		int64_t first_ns = start_ns + sender_run_stagger(run, i);

		config.seed += i;
		if (config.format == SENDER_STAMP)
			config.ssid = (config.ssid - 1 + i) % UINT16_MAX + 1;
		sender_init(sender_run_engine(run, i), &config, first_ns);
		run->heap[i] = (struct due_session){first_ns, i};
		run->places[i].heap_index = i;
	}
	return run;
}

void
sender_run_destroy(struct sender_run *run)
{
	explicit_bzero(&run->key, sizeof(run->key));
	memory_unmap(run, run->bytes);
}
