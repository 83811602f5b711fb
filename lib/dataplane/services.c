/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/services.h"

#include "dataplane/fragments.h"
#include "dataplane/sctp/service.h"
#include "dataplane/sender/service.h"

bool
services_run(struct worker *worker)
{
	worker->services.due_ns = INT64_MAX;
	fragments_expire(worker);
	if (worker->services.sctp != NULL)
		sctp_service_run(worker);
	return senders_run(worker);
}

void
services_receive(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
		 const struct request *request)
{
	bool whole = request->status == FRAME_OK && mbuf->nb_segs == 1;
	uint8_t protocol = request->frame.envelope.protocol;

	if (whole && request->kind == LISTENER_SENDER && !request->reassembled)
		senders_receive(worker, mbuf, request);
	else if (whole && worker->services.sctp != NULL &&
		 (protocol == IPPROTO_SCTP || request->kind == LISTENER_SCTP_UDP))
		sctp_service_receive(worker, queue, mbuf, request);
	else
		host_path_receive(worker, queue, mbuf, request);
}

struct rte_mbuf *
services_allocate(const struct queue *queue, uint8_t **l4)
{
	struct rte_mbuf *mbuf = rte_pktmbuf_alloc(queue->port->pool);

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
