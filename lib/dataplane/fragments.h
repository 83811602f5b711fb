/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Fragmented test packets: put together in fixed memory and time, and answered in fragments.
 * rte_ip_frag stops at eight fragments and knows nothing of VLANs or ECN, so this is our own.
 */
#pragma once

#include "dataplane/worker.h"

#define REASSEMBLY_SLOTS 32
#define REASSEMBLY_TIMEOUT_NS NS_PER_S

/* An mbuf counts its size in 16 bits, and needs room for headers and for a reply's growth. */
#define REASSEMBLY_MAX_LEN 65200

/** Returns NULL without memory. */
struct fragments *fragments_create(int node);

/** Returns how many mbufs had not come back. Held replies must have been freed. NULL is allowed. */
unsigned int fragments_destroy(struct fragments *fragments);

/** Takes a frame whose status is FRAME_FRAGMENT. Returns the whole packet if it completes one. */
struct rte_mbuf *fragments_add(struct worker *worker, struct rte_mbuf *mbuf,
			       const struct request *request);

void fragments_expire(struct worker *worker);

/** Whether the mbuf is one that fragments_add() returned, and so may be longer than the MTU. */
bool fragments_made(const struct fragments *fragments, const struct rte_mbuf *mbuf);

/** Sends a finished reply, in as many pieces as the MTU needs, and frees it. */
enum drop fragments_send(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf);
