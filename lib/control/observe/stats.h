/* SPDX-License-Identifier: BSD-3-Clause */
/* The workers' counters, summed. */
#pragma once

#include "control/core/control.h"

struct totals {
	struct counters counters;
	uint64_t waiting;
	uint64_t sessions;
	uint64_t capacity; /* of the session tables */
	struct ip_addr last_conflict;
};

/**
 * Sums the counters. Each worker reads its own between two bursts, so the totals are consistent.
 * Returns 0 or -ETIMEDOUT.
 */
int observe_totals(struct control *control, struct totals *totals, struct cause *cause);
