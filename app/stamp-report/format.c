/* SPDX-License-Identifier: BSD-3-Clause */
#include "format.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <time.h>

#include "base/percent.h"
#include "base/time_text.h"

/* A percentage has three decimals, so the whole has this many steps. */
#define DECIMALS 3
#define STEPS 100000

struct words
format_loss(double share)
{
	struct words out = {"-"};

	if (!isnan(share))
		snprintf(out.text, sizeof(out.text), "%s %%", percent_fixed(share, DECIMALS).text);
	return out;
}

struct words
format_availability(double share)
{
	/* The addition keeps an exact 99.9 % from falling a step in binary. */
	const double steps = fmin(fmax(floor(share * STEPS + 1e-8), 1), STEPS - 1);

	return format_loss(share > 0 && share < 1 ? steps / STEPS : share);
}

struct words
format_delay(int64_t ns)
{
	struct words out = {"-"};

	if (ns != HISTORY_UNKNOWN)
		snprintf(out.text, sizeof(out.text), "%s", time_format(ns).text);
	return out;
}

struct words
format_duration(int64_t ns)
{
	static const char *const names[] = {"d", "h", "min", "s"};
	static const int64_t units[] = {NS_PER_DAY, NS_PER_HOUR, NS_PER_MINUTE, NS_PER_S};
	struct words out;
	size_t i = 0;

	while (i + 1 < ARRAY_SIZE(units) && ns < units[i])
		i++;
	if (ns < NS_PER_MINUTE)
		snprintf(out.text, sizeof(out.text), "%.3g s", (double)ns / NS_PER_S);
	else if (ns % units[i] < units[i + 1])
		snprintf(out.text, sizeof(out.text), "%" PRId64 " %s", ns / units[i], names[i]);
	else
		snprintf(out.text, sizeof(out.text), "%" PRId64 " %s %" PRId64 " %s", ns / units[i],
			 names[i], ns % units[i] / units[i + 1], names[i + 1]);
	return out;
}

struct words
format_time(const char *pattern, int64_t time)
{
	const time_t seconds = time / NS_PER_S;
	struct words out = {""};
	struct tm parts;

	strftime(out.text, sizeof(out.text), pattern, localtime_r(&seconds, &parts));
	return out;
}

struct words
format_period(struct period period)
{
	struct words out = {"Nothing was measured in this period"};

	if (period.to > period.from)
		snprintf(out.text, sizeof(out.text), "%.32s to %.32s",
			 format_time("%F %T %Z", period.from).text,
			 format_time("%F %T %Z", period.to).text);
	return out;
}

struct words
format_count(size_t count, const char *noun)
{
	struct words out;

	snprintf(out.text, sizeof(out.text), "%zu %s%s", count, noun, count == 1 ? "" : "s");
	return out;
}
