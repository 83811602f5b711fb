/* SPDX-License-Identifier: BSD-3-Clause */
/* The HTML report: one file, with no script and nothing to fetch. */
#pragma once

#include <stdio.h>

#include "modes.h"
#include "timeline.h"

void html_write(FILE *out, const struct mode *mode, const json_t *results,
		const struct histogram *rtt, const struct timeline *timeline);
