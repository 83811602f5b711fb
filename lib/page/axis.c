/* SPDX-License-Identifier: BSD-3-Clause */
#include "page/axis.h"

#include <math.h>
#include <stdio.h>

#include "base/util.h"

struct axis
axis_make(double low, double high, int ticks, double from, double to, bool is_time)
{
	double rough = MAX((high - low) / ticks, 1), power = pow(10, floor(log10(rough)));
	double step = power * (rough > 5 * power   ? 10
			       : rough > 2 * power ? 5
			       : rough > power     ? 2
						   : 1);

	low = floor(low / step) * step;
	return (struct axis){low,    MAX(ceil(high / step) * step, low + step), step, from, to,
			     is_time};
}

double
axis_place(const struct axis *axis, double value)
{
	return axis->from +
	       (value - axis->low) / (axis->high - axis->low) * (axis->to - axis->from);
}

struct axis_label
axis_label(const struct axis *axis, int tick)
{
	static const char *const units[] = {" ns", " &micro;s", " ms", " s"};
	int unit = axis->is_time ? MIN((int)log10(MAX(axis->high, -axis->low)) / 3, 3) : 0;
	struct axis_label out;

	snprintf(out.text, sizeof(out.text), "%.10g%s",
		 (axis->low + tick * axis->step) / pow(1000, unit),
		 axis->is_time ? units[unit] : "");
	return out;
}
