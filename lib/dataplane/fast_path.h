/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The packets of running sessions, at speed; see fast/pipeline.c. Every variant gives the same
 * bytes, counters and session state as the plain path, to which it hands all else.
 */
#pragma once

#include "dataplane/worker.h"

/* How far past a frame's end its vectors may reach. A frame with less room takes the plain path. */
#define FAST_PATH_OVERREACH 128

struct fast_path {
	const char *name;
	/** Takes a burst, from an array of MAX_BURST, and leaves its replies in the outbox. */
	void (*receive)(struct worker *worker, const struct queue *queue, struct rte_mbuf **mbufs,
			unsigned int count);
	/** Finishes a batch of the outbox's replies, those of the plain path too. */
	void (*depart)(struct worker *worker, const struct outbox_batch *batch);
};

/** Every build has this one. */
extern const struct fast_path fast_path_portable;

/** The variants that this build has and this CPU can run, best first; NULL after the last. */
const struct fast_path *fast_path_usable(unsigned int rank);
