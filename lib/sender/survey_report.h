/* SPDX-License-Identifier: BSD-3-Clause */
/* A survey's cells, faults and findings as JSON. */
#pragma once

#include <jansson.h>

#include "sender/survey_map.h"

/**
 * Adds one direction's cells to the survey's object, and appends to its "faults" and "findings".
 * Unless the survey was `directed`, a lost probe may have been lost either way.
 */
void survey_report(const struct survey_map *map, enum direction direction, bool directed,
		   json_t *object);
