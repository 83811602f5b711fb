/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Reassembles test packets in bounded memory and time, and fragments their replies. rte_ip_frag is
 * not used because it stops at eight fragments and knows nothing of VLANs or ECN.
 */
#pragma once

#include "dataplane/worker.h"

/* Each slot takes 64 KB, and a packet's fragments arrive together, so both limits are small. */
#define REASSEMBLY_SLOTS 32
#define REASSEMBLY_TIMEOUT_NS NS_PER_S

/* An mbuf counts its size in 16 bits, and needs room for headers and for a reply's growth. */
#define REASSEMBLY_MAX_LEN 65200

/** Creates a worker's reassembly slots and their mbuf pool. Returns NULL without memory. */
struct fragments *fragments_create(int node);

/**
 * Frees the slots and the pool, and returns how many mbufs had not come back. Waiting replies must
 * have been freed first. NULL is allowed.
 */
unsigned int fragments_destroy(struct fragments *fragments);

/**
 * Consumes a frame whose status is FRAME_FRAGMENT. Returns the whole packet if this fragment
 * completes one, or else NULL.
 */
struct rte_mbuf *fragments_add(struct worker *worker, struct rte_mbuf *mbuf,
			       const struct request *request);

/** Abandons the packets that have timed out, and calls services_wake() for the next timeout. */
void fragments_expire(struct worker *worker);

/**
 * Returns true if the mbuf is one that fragments_add() returned, and so may be longer than the MTU.
 */
bool fragments_made(const struct fragments *fragments, const struct rte_mbuf *mbuf);

/**
 * Sends a finished reply in as many fragments as the MTU needs, and frees it. Returns DROP_NONE, or
 * the reason why a fragment was not sent.
 */
enum drop fragments_send(const struct queue *queue, struct rte_mbuf *mbuf, uint16_t mtu);
