/* SPDX-License-Identifier: BSD-3-Clause */
/* The map of what a path does to each of the 256 TOS values in one direction. */
#pragma once

#include <jansson.h>

#include "wire/marks.h"

#define TOS_COUNT 256

struct survey_map {
	struct marks_seen cells[TOS_COUNT];
};

/** Marks the cells that are `silent` as dropped, blaming the DSCP, the ECN value or the pair. */
void survey_map_drop(struct survey_map *map, const bool silent[TOS_COUNT]);

/** Appends sentences that start with `title`, one for each distinct thing that happens. */
void survey_map_describe(const struct survey_map *map, const char *title, json_t *findings);

json_t *survey_map_json(const struct survey_map *map);
