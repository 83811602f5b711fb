/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/percent.h"

#include <stdio.h>
#include <string.h>

#include "base/util.h"

/* A double that is close to 100 holds no more. */
#define MOST_DECIMALS 12

/* Returns the value of the last decimal. */
static double
step_of(int decimals)
{
	double step = 1;

	while (decimals-- > 0)
		step /= 10;
	return step;
}

struct percent_text
percent_fixed(double share, int decimals)
{
	const double step = step_of(decimals);
	struct percent_text out;

	if (share <= 0 || share >= 1)
		snprintf(out.text, sizeof(out.text), "%d", share <= 0 ? 0 : 100);
	else
		snprintf(out.text, sizeof(out.text), "%.*f", decimals,
			 MIN(MAX(100 * share, step), 100 - step));
	return out;
}

struct percent_text
percent_format(double share, int digits)
{
	const double percent = 100 * share;
	int decimals = MAX(digits - 2, 0);

	while (decimals < MOST_DECIMALS &&
	       (percent < 10 * step_of(decimals - digits + 2) || 100 - percent < step_of(decimals)))
		decimals++;

	struct percent_text out = percent_fixed(share, decimals);
	size_t length = strlen(out.text);

	if (strchr(out.text, '.') == NULL)
		return out;
	while (out.text[length - 1] == '0')
		length--;
	out.text[length - (out.text[length - 1] == '.')] = '\0';
	return out;
}
