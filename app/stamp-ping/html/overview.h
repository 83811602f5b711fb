/* SPDX-License-Identifier: BSD-3-Clause */
/* The findings that any run can have: silence, loss, changed marks, and what limits its proof. */
#pragma once

#include "html/findings.h"
#include "wire/marks.h"

/** How a run went, where its results do not say. */
struct overview {
	bool wants_replies;
	bool causes_loss; /* these two are as in struct part */
	bool judges_marks[DIRECTIONS];
	bool interrupted;
	bool undecided; /* the diagnosis could not be made */
};

/** Adds the findings about the run and its loss, which come before a diagnosis's own. */
void overview_find_first(struct findings *findings, const struct overview *run,
			 const json_t *results);

/** Adds those about marks, delay and oddities. */
void overview_find_rest(struct findings *findings, const struct overview *run,
			const json_t *results);

/** Adds one for each member of the results' "limits", which may be NULL. */
void overview_find_limits(struct findings *findings, const json_t *limits);
