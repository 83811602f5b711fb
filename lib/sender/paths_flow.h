/* SPDX-License-Identifier: BSD-3-Clause */
/* Reduces the results of one flow to the few figures by which flows are compared. */
#pragma once

#include "sender/results.h"

#define PATHS_MAX 256

struct paths_delay {
	uint64_t samples;
	int64_t min;
	int64_t p50;
	int64_t p99;
	int64_t max;
	/* The true median lies between these, whatever the unanswered probes would have shown. */
	int64_t low;
	int64_t high;
	bool bounded; /* there were enough samples for low and high */
	bool ranked;  /* p50 and p99 are known */
};

struct paths_mark {
	uint64_t seen; /* packets whose mark is known on arrival */
	uint64_t rewritten;
	uint8_t verdict;
	uint8_t arrived; /* what most of the rewritten became */
};

struct paths_direction {
	uint64_t lost;
	uint64_t ce_marks;
	struct paths_delay delay;
	struct paths_mark marks[MARK_FIELDS];
};

/** All that the comparison needs of one flow. It has no pointers. */
struct paths_flow {
	uint16_t source_port;
	uint64_t sent;
	uint64_t received;
	uint64_t lost;
	uint64_t excused; /* of the lost, those that either end dropped itself */
	struct paths_delay rtt;
	struct paths_direction directions[DIRECTIONS];
};

/**
 * `dropped_here` counts the flow's replies that this host is known to have dropped. This sorts the
 * histograms' buckets, so a worker should hand over a copy of the results instead of calling it.
 */
struct paths_flow paths_flow_reduce(const struct sender_results *results, uint16_t source_port,
				    uint64_t dropped_here);
