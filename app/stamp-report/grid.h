/* SPDX-License-Identifier: BSD-3-Clause */
/* The columns into which the heat map and the charts divide the period. */
#pragma once

#include "period.h"

#define MAX_COLUMNS 150

struct grid {
	int64_t from;
	int64_t step;
	int columns;
};

/** The worst that happened in a column, from least to most. */
enum grade {
	GRADE_UNMEASURED,
	GRADE_CLEAN,
	GRADE_LOSS,
	GRADE_ALTERED,
	GRADE_BROKEN,
	GRADE_DOWN,
	GRADES,
};

/** Covers a period in at most so many columns, which start at round local times. */
struct grid grid_make(struct period period, int most);

/** Returns the column of a time, or the nearest one. */
int grid_column(const struct grid *grid, int64_t time);

static inline int64_t
grid_time(const struct grid *grid, int column)
{
	return grid->from + column * grid->step;
}

/** Raises the grade of each column that the period touches. */
void grid_paint(const struct grid *grid, uint8_t *grades, struct period period, enum grade grade);
