/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Says which flow sends next. In each round every flow has one turn, in a new random order. So all
 * flows see the same outages, and a fault with a period cannot single one out. Nothing allocates.
 *
 * The flows' own schedules are held with sender_defer(sender, SENDER_NEVER). At its turn, a flow is
 * released with sender_defer(sender, now), polled, and held again.
 */
#pragma once

#include "sender/paths_flow.h"

struct paths_rota {
	int64_t due; /* the next turn */
	int64_t interval;
	uint64_t seed;
	uint16_t count;
	uint16_t next;
	uint16_t order[PATHS_MAX];
};

/** A round takes `interval`. */
void paths_rota_start(struct paths_rota *rota, size_t count, int64_t interval, uint64_t seed,
		      int64_t now);

/**
 * Takes the turn that is due, and returns its flow. `rate_share` is the least of the flows'
 * sender_rate_share(): they slow down together, so that they stay in step.
 */
size_t paths_rota_take(struct paths_rota *rota, int64_t now, double rate_share);
