/* SPDX-License-Identifier: BSD-3-Clause */
/* The charts of the HTML report. */
#pragma once

#include <stdio.h>

#include "timeline.h"

/* Each writes one <svg>, and needs at least one sample. */
void chart_timeline(FILE *out, const struct timeline *timeline, const struct range *rtt);
void chart_distribution(FILE *out, const struct histogram *rtt);
