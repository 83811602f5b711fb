/* SPDX-License-Identifier: BSD-3-Clause */
/* Puts what a comparison of flows has found into JSON and into sentences. */
#pragma once

#include "sender/paths_split.h"

/* This stands for the direction of a difference that is known only for the round trip. */
#define PATHS_EITHER_WAY DIRECTIONS

struct paths_findings {
	const struct paths_flow *flows;
	size_t count;
	json_t *differences;
	json_t *sentences;
};

/** Some of the flows, and the direction in which they differ. */
struct paths_group {
	int direction;
	size_t size;
	bool has[PATHS_MAX];
};

static inline void
paths_group_add(struct paths_group *group, size_t flow)
{
	group->has[flow] = true;
	group->size++;
}

/* Each of these adds a difference and its sentence, unless the group is empty. */
void paths_found_delay(struct paths_findings *findings, const struct paths_group *group,
		       int64_t gap);
void paths_found_loss(struct paths_findings *findings, const struct paths_group *group,
		      struct paths_tally theirs, struct paths_tally usual);
void paths_found_rewrite(struct paths_findings *findings, const struct paths_group *group,
			 enum mark_field field, uint8_t arrived, struct paths_tally theirs,
			 struct paths_tally usual);

/** Adds only a sentence, in which `text` follows "3 of 16 flows". */
void paths_remark(struct paths_findings *findings, const struct paths_group *group,
		  const char *text);
