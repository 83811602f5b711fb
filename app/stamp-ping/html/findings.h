/* SPDX-License-Identifier: BSD-3-Clause */
/* The sentences that open a report, worst first. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

#include "base/json.h"
#include "base/util.h"

enum finding_level {
	FINDING_FAULT,   /* something is wrong with the path, or the run failed */
	FINDING_CAUTION, /* something is odd or unknown, or limits what the run proves */
	FINDING_FIGURE,  /* a result that is neither good nor bad */
	FINDING_GOOD,
	FINDING_LEVELS,
};

/** A zeroed structure is empty. */
struct findings {
	json_t *sentences[FINDING_LEVELS];
};

PRINTF_LIKE(3, 4)
void findings_add(struct findings *findings, enum finding_level level, const char *format, ...);

/** Adds a diagnosis's own sentences: so many at the first level, and the rest at the second. */
void findings_add_own(struct findings *findings, const json_t *diagnosis, size_t count,
		      enum finding_level first, enum finding_level rest);

/** Writes the section, and releases the sentences. */
void findings_write(FILE *out, struct findings *findings);
