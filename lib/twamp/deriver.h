/* SPDX-License-Identifier: BSD-3-Clause */
/* Derives keys on a thread of low priority, so that the event loop never waits for one. */
#pragma once

#include <event2/event.h>

#include "twamp/passphrase.h"

struct twamp_deriver;
struct twamp_job;

/** Called on the event loop when a job ends. The key is NULL if the derivation failed. */
typedef void twamp_derived_fn(void *owner, const uint8_t *key);

/** Starts the thread. Returns NULL and sets errno on failure. */
struct twamp_deriver *twamp_deriver_create(struct event_base *base, twamp_derived_fn *derived);

/** Stops the thread and frees the deriver, which may be NULL. No job may be outstanding. */
void twamp_deriver_destroy(struct twamp_deriver *deriver);

/**
 * Queues a job behind all jobs of the same or a lower rank. Returns NULL if out of memory. The
 * caller must limit the number of jobs.
 */
struct twamp_job *twamp_deriver_submit(struct twamp_deriver *deriver,
				       const struct twamp_derivation *derivation, uint32_t rank,
				       void *owner);

/** Cancels and frees a job that has not ended. Its callback will not run. */
void twamp_deriver_cancel(struct twamp_deriver *deriver, struct twamp_job *job);
