/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/routed.h"

#include "reflect/way_back.h"

/* The control lcore keeps a next hop for a minute, so several of these may be lost. */
#define RENEW_EVERY_S 10

/* Each worker asks at most this often, which is a quarter of what the control lcore can take. */
#define ASKS_PER_S 4000
#define ASK_BURST 256

bool
routed_ask(struct worker *worker, const struct request *request, struct next_hop *wanted)
{
	wanted->asker = ip_source(&request->frame.envelope.src);
	wanted->favoured = request_is_favoured(request);

	const struct claimant claimant =
		worker_claimant(worker, request, wanted->asker, wanted->favoured);

	if (rations_spend(&worker->hop_rations, claimant, worker->arrival.now_ns, ASKS_PER_S,
			  ASK_BURST) &&
	    rte_ring_enqueue_elem(worker->shared->wanted_hops, wanted, sizeof(*wanted)) == 0)
		return true;
	worker->counters.events[EVENT_NEXT_HOPS_LIMITED]++;
	return false;
}

bool
routed_lacks_next_hop(struct worker *worker, const struct request *request, struct next_hop *wanted)
{
	const struct table *hops = &worker->rules->tables[RULES_NEXT_HOPS];

	if (!way_back_is_routed(request, wanted))
		return false;

	const size_t at = table_lower_bound(hops, wanted);
	const uint16_t now_s = worker->arrival.now_ns / NS_PER_S;

	if (at == hops->count || hops->type->compare(table_at(hops, at), wanted) != 0)
		return true;
	if ((uint16_t)(now_s - worker->hops_renewed_s[at]) >= RENEW_EVERY_S &&
	    routed_ask(worker, request, wanted))
		worker->hops_renewed_s[at] = now_s;
	return false;
}

static const struct queue *
queue_on(const struct worker *worker, uint16_t port)
{
	for (unsigned int i = 0; i < worker->queue_count; i++)
		if (worker->queues[i].port->id == port)
			return &worker->queues[i];
	return NULL;
}

enum drop
routed_change_port(const struct worker *worker, const struct reply *reply,
		   const struct queue **queue, struct rte_mbuf **mbuf)
{
	const struct queue *egress = queue_on(worker, reply->port);

	if (egress == NULL)
		return DROP_NO_ROUTE;
	/* A single reply in fragments is copied piece by piece anyway. */
	if (reply->fragment_mtu == 0 || reply->count > 1) {
		struct rte_mbuf *copy = rte_pktmbuf_alloc(port_pool(egress->port, egress->id));

		if (copy == NULL)
			return DROP_NO_BUFFER;

		char *data = rte_pktmbuf_append(copy, (*mbuf)->data_len);

		if (data == NULL) {
			rte_pktmbuf_free(copy);
			return DROP_TOO_LONG;
		}
		memcpy(data, rte_pktmbuf_mtod(*mbuf, void *), copy->data_len);
		rte_pktmbuf_free(*mbuf);
		*mbuf = copy;
	}
	*queue = egress;
	return DROP_NONE;
}
