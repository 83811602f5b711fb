/* SPDX-License-Identifier: BSD-3-Clause */
/* What a worker keeps for its senders. */
#pragma once

#include "dataplane/sender/run.h"

#define MAX_SENDERS 131072
#define SENDER_BUCKETS 65536
#define SENDER_ASKED_HOPS 4096

/** When the control lcore was last asked for a next hop. */
struct asked_hop {
	uint32_t hash;
	int64_t at_ns;
};

struct sender_service {
	struct service base;
	struct rte_ring *inbox; /* replies that came to other workers */

	struct finding_sink sink;
	struct rte_ring *findings; /* for the control lcore; NULL before the first monitor */

	/* The source ports that single sessions share. The control lcore sets them, in a call. */
	uint16_t pool_first;
	uint16_t pool_size;
	uint32_t pool_turn;
	uint32_t tied;         /* runs that have a tie */
	uint32_t with_streaks; /* while any run has them, replies are sifted out of bursts */
	uint32_t starts;       /* of pooled runs, ever */

	struct heap heap; /* of the runs, whose IDs are always those below its count */
	struct sender_run *runs[MAX_SENDERS];
	struct heap_timer timers[MAX_SENDERS];
	uint32_t positions[MAX_SENDERS];
	struct sender_run *by_port[UINT16_MAX + 1]; /* for a port of the pool, one of its runs */
	struct sender_run *buckets[SENDER_BUCKETS]; /* pooled runs, by port, target and tie */
	struct asked_hop asked[SENDER_ASKED_HOPS];
};
