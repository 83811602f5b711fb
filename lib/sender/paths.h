/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Compares the flows of one run, to find those that an ECMP or LAG member treats worse. It does no
 * I/O. A front sends the flows' probes in the order that paths_rota.h gives, and then:
 *
 *	for each flow: flows[i] = paths_flow_reduce(results, source_port, 0);
 *	paths_put_json(object, flows, count);
 */
#pragma once

#include <stdio.h>

#include "sender/results.h"

#define PATHS_MAX 256

/** The member of a report that holds the differences and the findings. */
#define PATHS_COMPARISON "compare_paths"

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

/** Adds "paths" and PATHS_COMPARISON to a report's object, for 1 to PATHS_MAX flows. */
void paths_put_json(json_t *report, const struct paths_flow *flows, size_t count);

/**
 * Tells whether such a report answers the question. A run that was asked to be too short for an
 * answer passes if it is `complete` and every probe was answered.
 */
bool paths_concluded(const json_t *report, bool complete);

/** Writes a row for each flow, and the findings. It writes nothing if the report has no paths. */
void paths_write(FILE *out, const json_t *report);
