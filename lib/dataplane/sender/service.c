/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/sender/service.h"

#include "dataplane/memory.h"
#include "dataplane/sender/probes.h"
#include "dataplane/sender/replies.h"

#define INBOX_SIZE 1024

/* All monitors close an interval within a second. At the limit, this is room for 250 ms. */
#define FINDINGS_SIZE 32768

static bool
run_all(struct service *base)
{
	struct sender_service *service = (struct sender_service *)base;
	struct worker *worker = base->worker;

	sender_empty_inbox(service);
	if (service->heap.count == 0)
		return false;
	if (service->heap.timers[0].due_ns <= worker->arrival.now_ns)
		sender_send_due(service);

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
	service->base = (struct service){sender_receive_frame, run_all, destroy, sender_sift,
					 .worker = worker};
	service->sink.put = put_finding;
	service->heap = (struct heap){service->timers, service->positions, 0};
	return service;
}
