/* SPDX-License-Identifier: BSD-3-Clause */
/* Which runs a worker has, when each is due, and whose a reply is. All of this runs on the worker.
 */
#pragma once

#include "dataplane/sender/state.h"

/** Puts a session in its place in the schedule, after anything that may have changed its times. */
void sender_run_reschedule(struct sender_run *run, uint32_t session);

/** Puts a run in its place among the worker's, after a change to its agenda. */
void sender_run_requeue(struct sender_run *run);

/** Returns the run that a UDP datagram from `source` is meant for, or NULL. */
struct sender_run *sender_roster_find(struct sender_service *service, const uint8_t *udp,
				      size_t length, const struct ip_addr *source);

/* These are for dataplane_call(), with the run as the argument. */
void sender_run_attach(struct worker *worker, void *argument); /* pooled: set started_ns first */
void sender_run_steer(struct worker *worker, void *argument);  /* applies its `aim` */
void sender_run_finish(struct worker *worker, void *argument); /* closing probes may follow */
void sender_run_stop(struct worker *worker, void *argument);
void sender_run_detach(struct worker *worker, void *argument); /* closes its intervals */
