/* SPDX-License-Identifier: BSD-3-Clause */
/* The sites of all the files, merged and put worst first. */
#pragma once

#include "source.h"

/** So many of the worst sites get a row of the heat map, and charts. */
#define CHARTED_SITES 100

struct report {
	struct source *sources;
	size_t source_count;
	struct site **sites;
	size_t count;
	struct period period; /* from the first interval to the last; empty if there is none */
	struct grid grid;
	struct figures *columns;
	struct {
		size_t broken;
		size_t met;
		size_t with_outages;
		size_t still_down;
		size_t altered;
		size_t unmeasured;
	} tally;
};

/** Reads the files and closes them. Call report_release() even if it fails. */
int report_read(struct report *report, const struct options *options, struct cause *cause);
void report_release(struct report *report);
