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

#include "sender/paths_flow.h"

/** The member of a report that holds the differences and the findings. */
#define PATHS_COMPARISON "compare_paths"

/** Adds "paths" and PATHS_COMPARISON to a report's object, for 1 to PATHS_MAX flows. */
void paths_put_json(json_t *report, const struct paths_flow *flows, size_t count);

/**
 * Tells whether such a report answers the question. A run that was asked to be too short for an
 * answer passes if it is `complete` and every probe was answered.
 */
bool paths_concluded(const json_t *report, bool complete);

/** Writes a row for each flow, and the findings. It writes nothing if the report has no paths. */
void paths_write(FILE *out, const json_t *report);
