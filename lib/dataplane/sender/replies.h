/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Takes the replies to a worker's runs. RSS may bring a reply to another worker, which notes when
 * it arrived and passes it on.
 */
#pragma once

#include "dataplane/sender/roster.h"

/** A reply on its way to the worker that has its run. */
struct passed_reply {
	struct rte_mbuf *mbuf;
	int64_t utc_ns;
	uint32_t port; /* these two fill a word, so that the ring copies no unset padding */
	uint32_t hardware;
};

/* These two are the service's receive() and sift(). */
bool sender_receive_frame(struct service *base, const struct queue *queue, struct rte_mbuf *mbuf,
			  const struct request *request);
uint64_t sender_sift(struct service *base, const struct queue *queue, struct rte_mbuf **mbufs,
		     unsigned int count);

/** Takes a burst of the replies that other workers have passed on. */
void sender_empty_inbox(struct sender_service *service);
