/* SPDX-License-Identifier: BSD-3-Clause */
/* The charts of the HTML report. Each writes its caption and one <svg>. */
#pragma once

#include <stdio.h>

#include "timeline.h"

/** These need at least one sample. */
void chart_timeline(FILE *out, const struct timeline *timeline, const struct range *rtt);
void chart_distribution(FILE *out, const struct histogram *rtt);

struct chart_row {
	char label[16];
	const json_t *delay; /* with min, p50 and p99 */
};

/** These write nothing if nothing was measured. */
void chart_ranges(FILE *out, const struct chart_row *rows, size_t count);
void chart_capacity(FILE *out, const json_t *trains);
