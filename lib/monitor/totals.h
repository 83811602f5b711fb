/* SPDX-License-Identifier: BSD-3-Clause */
/* The figures since the start that a lean sender leaves to its observer. */
#pragma once

#include "sender/exchange.h"
#include "sender/results.h"

/** Zero it to start. */
struct totals {
	uint64_t verdicts[DIRECTIONS][MARK_FIELDS][VERDICTS];
	uint64_t ce_marks[DIRECTIONS];
	struct range delays[DIRECTIONS];
	struct range rtt;
	int64_t clock_error;
	uint64_t unsynchronised;
};

/** Takes any reply but a duplicate, as a full sender's results do. */
void totals_add(struct totals *totals, const struct sender_reply *reply);

/** Fills in zeroed results, but for their counters. */
void totals_export(const struct totals *totals, struct sender_results *results);
