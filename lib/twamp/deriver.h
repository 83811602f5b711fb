/* SPDX-License-Identifier: BSD-3-Clause */
/* Derives keys on a thread of low priority, so that the event loop never waits for one. */
#pragma once

#include <event2/event.h>

#include "twamp/passphrase.h"

struct twamp_deriver;
struct twamp_job;

/** Runs on the event loop, and ends the job. The key is NULL if the derivation failed. */
typedef void twamp_derived_fn(void *owner, const uint8_t *key);

/** Returns NULL and sets errno on failure. */
struct twamp_deriver *twamp_deriver_create(struct event_base *base, twamp_derived_fn *derived);

/** Every job must have ended or been cancelled. NULL is allowed. */
void twamp_deriver_destroy(struct twamp_deriver *deriver);

/** Queues a job behind all of the same or a lower rank. The caller bounds their number. */
struct twamp_job *twamp_deriver_submit(struct twamp_deriver *deriver,
				       const struct twamp_derivation *derivation, uint32_t rank,
				       void *owner);

/** The owner will not be called. */
void twamp_deriver_cancel(struct twamp_deriver *deriver, struct twamp_job *job);
