/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The common shapes of a running session's packets, at speed. Every variant gives the same bytes,
 * counters and session state as the plain path, to which it hands all else.
 */
#pragma once

#include "dataplane/worker.h"

struct fast_path {
	const char *name;
	/** Takes the burst, and leaves its replies in the outbox. */
	void (*receive)(struct worker *worker, const struct lane *lane, struct rte_mbuf **mbufs,
			unsigned int count);
};

/** The variants that this build has and this CPU can run, best first; NULL after the last. */
const struct fast_path *fast_path_usable(unsigned int rank);
