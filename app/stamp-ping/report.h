/* SPDX-License-Identifier: BSD-3-Clause */
/* The HTML report: one file, with no script and nothing to fetch. */
#pragma once

#include <stdio.h>

#include "modes.h"
#include "timeline.h"

void report_write(FILE *out, const struct mode *mode, const json_t *results,
		  const struct histogram *rtt, const struct timeline *timeline);

/* Each writes one <svg>, and needs at least one sample. */
void chart_timeline(FILE *out, const struct timeline *timeline, const struct range *rtt);
void chart_distribution(FILE *out, const struct histogram *rtt);
