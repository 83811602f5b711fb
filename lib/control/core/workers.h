/* SPDX-License-Identifier: BSD-3-Clause */
/* Waiting for the workers. */
#pragma once

#include "dataplane/dataplane.h"

static inline void
worker_do_nothing(struct worker *worker, void *argument)
{
	(void)worker;
	(void)argument;
}

/** Returns 0 once each worker has been between two bursts, or -ETIMEDOUT. */
static inline int
workers_wait(struct dataplane *dataplane, struct cause *cause)
{
	return dataplane_call_all(dataplane, worker_do_nothing, NULL, cause);
}
