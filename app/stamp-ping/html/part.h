/* SPDX-License-Identifier: BSD-3-Clause */
/* What each diagnosis adds to the report. */
#pragma once

#include "html/findings.h"
#include "wire/marks.h"

struct part {
	const char *member; /* of the results; the part is left out without it */

	/** Sorts the diagnosis's own sentences into the findings. */
	void (*find)(struct findings *findings, const json_t *object);
	void (*write)(FILE *out, const json_t *object, const json_t *results);

	/* It sends probes that are meant to be lost, so the run's loss says nothing of the path. */
	bool causes_loss;

	/* Its own sentences say what became of the marks in these directions. */
	bool judges_marks[DIRECTIONS];
};

extern const struct part survey_part;
extern const struct part locate_part;
extern const struct part compare_part;
extern const struct part capacity_part;
extern const struct part paths_part;
