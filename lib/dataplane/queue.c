/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/queue.h"

/*
 * A few attempts let a driver reclaim its descriptors. Many would send a reply long after its T3.
 */
#define TX_ATTEMPTS 4

unsigned int
queue_transmit(const struct queue *queue, struct rte_mbuf **mbufs, unsigned int count)
{
	unsigned int sent = 0;

	if (unlikely(queue->port->setup.bare_ip))
		bare_ip_remove_headers(mbufs, count);
	for (int attempt = 0; attempt < TX_ATTEMPTS && sent < count && !queue->paused; attempt++)
		sent += rte_eth_tx_burst(queue->port->id, queue->id, mbufs + sent, count - sent);
	if (sent < count)
		rte_pktmbuf_free_bulk(mbufs + sent, count - sent);
	return sent;
}
