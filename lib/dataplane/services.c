/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/services.h"

void
services_add(struct worker *worker, void *service)
{
	SLIST_INSERT_HEAD(&worker->services.list, (struct service *)service, entry);
}

void
services_destroy(struct worker *worker)
{
	for (struct service *service; (service = SLIST_FIRST(&worker->services.list)) != NULL;) {
		SLIST_REMOVE_HEAD(&worker->services.list, entry);
		service->destroy(service);
	}
}

bool
services_run(struct worker *worker)
{
	struct service *service;
	bool busy = false;

	SLIST_FOREACH(service, &worker->services.list, entry)
		busy |= service->run(service);
	return busy;
}

unsigned int
services_sift(struct worker *worker, const struct queue *queue, struct rte_mbuf **mbufs,
	      unsigned int count)
{
	struct service *sifter = worker->services.sifter;
	struct receipt *receipt = &worker->receipt;
	const uint64_t all = UINT64_MAX >> (64 - count), timestamped = receipt->timestamped;
	unsigned int kept = 0;

	uint64_t left = all & ~sifter->sift(sifter, queue, mbufs, count);

	for (receipt->timestamped = 0; left != 0; left &= left - 1, kept++) {
		const unsigned int i = __builtin_ctzll(left);

		mbufs[kept] = mbufs[i];
		receipt->ages_ns[kept] = receipt->ages_ns[i];
		receipt->timestamped |= (timestamped >> i & 1) << kept;
	}
	return kept;
}

bool
services_receive(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
		 const struct request *request)
{
	struct service *service;

	if (request->status == FRAME_OK && mbuf->nb_segs == 1)
		SLIST_FOREACH(service, &worker->services.list, entry)
			if (service->receive(service, queue, mbuf, request))
				return true;
	return false;
}

struct rte_mbuf *
services_allocate(const struct queue *queue, uint8_t **l4)
{
	struct rte_mbuf *mbuf = rte_pktmbuf_alloc(port_pool(queue->port, queue->id));

	/* The headers go in the headroom. */
	if (mbuf != NULL)
		*l4 = rte_pktmbuf_mtod(mbuf, uint8_t *);
	return mbuf;
}

void
services_enclose(struct rte_mbuf *mbuf, const struct envelope *envelope, uint8_t *l4, size_t length)
{
	uint8_t *start = frame_write_headers(envelope, NULL, l4, length);

	mbuf->data_off = start - (uint8_t *)mbuf->buf_addr;
	mbuf->data_len = l4 + length - start;
	mbuf->pkt_len = mbuf->data_len;
}
