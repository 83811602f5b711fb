/* SPDX-License-Identifier: BSD-3-Clause */
/* What a worker does for replies that follow the host's routes; see reflect/way_back.h. */
#pragma once

#include "dataplane/worker.h"

/** Asks the control lcore for a request's next hop. Returns false if its source must wait. */
bool routed_ask(struct worker *worker, const struct request *request, struct next_hop *wanted);

/**
 * Returns true, with the next hop to ask for, if the reply is routed and its route is not known
 * yet. If it is known, this keeps the control lcore from forgetting it.
 */
bool routed_lacks_next_hop(struct worker *worker, const struct request *request,
			   struct next_hop *wanted);

/**
 * Finds the worker's queue on the port that a reply leaves by, and moves the reply to a buffer of
 * that port. If it returns a reason to drop the reply, nothing has changed.
 */
enum drop routed_change_port(const struct worker *worker, const struct reply *reply,
			     const struct queue **queue, struct rte_mbuf **mbuf);
