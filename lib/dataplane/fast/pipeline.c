/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The fast path: one line of stages, each of which takes the whole burst before the next begins.
 *
 *   parse -> find -> check -> authenticate -> rewrite -> account -> depart
 *
 * The stages work on groups of packets whose fields lie in columns, one packet to a lane. Lanes
 * need have nothing in common: the IP version, tags, TLVs, policy and T2 are all columns too. A
 * stage that is not sure of a packet leaves it, untouched, to the plain path.
 *
 * The build compiles this file once for each instruction set, with LANES and VARIANT set.
 */
#include "dataplane/fast/account.h"
#include "dataplane/fast/depart.h"

#include "dataplane/fast/pipeline.h"

static void
receive(struct worker *worker, const struct queue *queue, struct rte_mbuf **mbufs,
	unsigned int count)
{
	struct burst *burst = (struct burst *)worker->workspace;

	burst->worker = worker;
	burst->queue = queue;
	burst->rules = worker->rules;
	burst->port = &worker->rules->ports[queue->port->id];
	burst->received = moment_at(worker->arrival.scale, worker->arrival.received_ns);
	burst->t2 = both_formats_at(worker->arrival.scale, worker->arrival.received_ns);
	burst->estimates[0] = htobe16(worker->arrival.error_estimate & ~ERROR_ESTIMATE_Z);
	burst->estimates[1] = htobe16(worker->receipt.error_estimate & ~ERROR_ESTIMATE_Z);
	burst->link = SESSION_KIND_OPEN | (uint32_t)queue->port->id << SESSION_LINK_PORT_SHIFT;
	burst->mac[0] = load32(burst->port->mac);
	burst->mac[1] = load16(burst->port->mac + 4);
	burst->mac_mask[0] = burst->port->hears_others ? UINT32_MAX : 0;
	burst->mac_mask[1] = burst->mac_mask[0] & UINT16_MAX;
	burst->end = burst->groups + howmany(count, LANES);
	burst->authenticated = burst->planned = 0;
	burst->dropped_count = 0;
	/*
	 * Fill the last group's spare lanes with the first packet. They are read but never taken.
	 */
	for (unsigned int i = count; i % LANES != 0; i++)
		mbufs[i] = mbufs[0];
	for (unsigned int first = 0; first < count; first += LANES) {
		struct group *group = &burst->groups[first / LANES];

		group->first = first;
		group->mbufs = mbufs + first;
		group->present = (1U << MIN(count - first, LANES)) - 1;
		group->forged = group->signed_tlvs = group->deduced = 0;
		group->timestamped = worker->receipt.timestamped >> first & ALL_LANES;
	}
	parse(burst);
	find_sessions(burst);
	check(burst);
	authenticate(burst);
	rewrite(burst);
	account(burst);
}

#define NAMED(variant) RTE_STR(variant)
#define JOINED(prefix, variant) prefix##variant
#define DEFINED(variant) JOINED(fast_path_, variant)

const struct fast_path DEFINED(VARIANT) = {NAMED(VARIANT), receive, depart};
