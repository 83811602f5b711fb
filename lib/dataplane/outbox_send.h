/* SPDX-License-Identifier: BSD-3-Clause */
/* Fills a worker's outbox and sends it. Every reply of either path leaves through here. */
#pragma once

#include "dataplane/worker.h"

/** Adds a reply of the fast path that has waited in the scheduler. */
void outbox_put_waited(struct worker *worker, const struct outgoing *outgoing,
		       const struct wait *wait);

/**
 * Adds a reply of the plain path. Its session may be NULL, and due_ns is 0 unless it waited. The
 * reply to a reassembled packet is sent at once, after those before it.
 */
void outbox_put_plain(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
		      const struct reply *reply, struct session *session, int64_t due_ns);

/**
 * Finishes the replies with the present time, transmits and counts them, and empties the outbox.
 */
void outbox_send(struct worker *worker, const struct queue *queue);

/**
 * Has lib/reflect finish a reply of the plain path. The departure stage calls this once it has
 * chosen the reply's Sequence Number and T3.
 */
void outbox_finish_plain(struct worker *worker, const struct queue *queue, size_t at,
			 const struct departure *departure);
