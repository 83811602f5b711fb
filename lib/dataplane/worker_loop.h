/* SPDX-License-Identifier: BSD-3-Clause */
/* Creates, runs and destroys a worker. The loop drives every other module of the dataplane. */
#pragma once

#include "dataplane/worker.h"

/** Returns NULL without memory. */
struct worker *worker_create(struct shared *shared, uint32_t sessions, uint32_t backlog, int node);

/** Frees the mbufs of waiting replies too. Returns how many of its own mbufs were lost. */
unsigned int worker_destroy(struct worker *worker);

/** Polls each queue once, sends what is due and does a little upkeep. */
void worker_step(struct worker *worker);

/** The lcore's function: steps until shared->stopping. */
int worker_run(void *argument);
