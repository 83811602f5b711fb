/* SPDX-License-Identifier: BSD-3-Clause */
#include "grid.h"

#include <time.h>

struct grid
grid_make(struct period period, int most)
{
	static const int seconds[] = {1,   2,   5,    10,   15,   30,    60,    120,   300,
				      600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400};
	const time_t start = period.from / NS_PER_S;
	struct tm local;
	struct grid grid = {0};

	localtime_r(&start, &local);
	for (size_t i = 0;; i++) {
		grid.step =
			i < ARRAY_SIZE(seconds) ? seconds[i] * NS_PER_S : grid.step + NS_PER_DAY;
		grid.from = period.from - (period.from + NS_PER_DAY + local.tm_gmtoff * NS_PER_S) %
						  MIN(grid.step, NS_PER_DAY);

		const int64_t columns = (period.to - grid.from - 1) / grid.step + 1;

		if (columns <= most) {
			grid.columns = MAX(columns, 1);
			return grid;
		}
	}
}

int
grid_column(const struct grid *grid, int64_t time)
{
	return MIN(MAX((time - grid->from) / grid->step, 0), grid->columns - 1);
}

void
grid_paint(const struct grid *grid, uint8_t *grades, struct period period, enum grade grade)
{
	const int last = grid_column(grid, MAX(period.to - 1, period.from));

	for (int column = grid_column(grid, period.from); column <= last; column++)
		grades[column] = MAX(grades[column], grade);
}
