/* SPDX-License-Identifier: BSD-3-Clause */
#include "period.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#define DIGITS "0123456789"

struct written_time {
	struct tm parts;
	int64_t fraction;
	bool has_offset;
	int offset; /* seconds east of UTC */
};

static bool
parse_ago(const char *text, double *ago)
{
	static const struct {
		const char *name;
		int64_t ns;
	} units[] = {{"s", NS_PER_S},    {"m", NS_PER_MINUTE}, {"min", NS_PER_MINUTE},
		     {"h", NS_PER_HOUR}, {"d", NS_PER_DAY},    {"w", 7 * NS_PER_DAY}};
	const char *number = text + (*text == '-');
	char *end;

	*ago = strtod(number, &end);
	if (end == number || end != number + strspn(number, DIGITS "."))
		return false;
	end += *end == ' ';
	for (size_t i = 0; i < ARRAY_SIZE(units); i++) {
		/* "1M" could as well be a month. */
		if (strcasecmp(end, units[i].name) == 0 && strcmp(end, "M") != 0) {
			*ago *= (double)units[i].ns;
			return true;
		}
	}
	return false;
}

static bool
skip(const char **at, const char *any_of)
{
	const bool found = **at != '\0' && strchr(any_of, **at) != NULL;

	*at += found;
	return found;
}

/* Takes a number of exactly so many digits, after a separator that may be left out. */
static bool
take(const char **at, const char *separator, size_t digits, int *value)
{
	const char *next = *at;

	skip(&next, separator);
	if (strspn(next, DIGITS) < digits)
		return false;
	for (*value = 0; digits > 0; digits--)
		*value = *value * 10 + *next++ - '0';
	*at = next;
	return true;
}

static bool
parse_offset(const char *at, struct written_time *time)
{
	int hours = 0, minutes = 0;

	if (*at == '\0')
		return true;
	skip(&at, " ");
	time->has_offset = true;
	if (strcasecmp(at, "Z") == 0 || strcasecmp(at, "UTC") == 0)
		return true;

	const int sign = *at == '-' ? -1 : 1;

	if (!skip(&at, "+-") || !take(&at, "", 2, &hours))
		return false;
	take(&at, ":", 2, &minutes);
	time->offset = sign * (hours * 3600 + minutes * 60);
	return *at == '\0' && hours < 24 && minutes < 60;
}

static bool
parse_iso(const char *at, struct written_time *time)
{
	struct tm *parts = &time->parts;

	if (!take(&at, "", 4, &parts->tm_year) || !take(&at, "-", 2, &parts->tm_mon) ||
	    !take(&at, "-", 2, &parts->tm_mday))
		return false;
	parts->tm_year -= 1900;
	parts->tm_mon--;
	/* 2026-12-19-02:10 is more often a time of day than an offset. */
	if (*at == '-')
		return false;
	if (strspn(at, "Tt ") == 1 && take(&at, "Tt ", 2, &parts->tm_hour) &&
	    take(&at, ":", 2, &parts->tm_min) && take(&at, ":", 2, &parts->tm_sec) &&
	    skip(&at, ".,"))
		for (int64_t worth = NS_PER_S / 10; isdigit((unsigned char)*at); worth /= 10)
			time->fraction += (*at++ - '0') * worth;
	return parse_offset(at, time);
}

static bool
same_time(const struct tm *a, const struct tm *b)
{
	return a->tm_year == b->tm_year && a->tm_mon == b->tm_mon && a->tm_mday == b->tm_mday &&
	       a->tm_hour == b->tm_hour && a->tm_min == b->tm_min && a->tm_sec == b->tm_sec;
}

/* When the clocks go back, by an hour or in a few places by half or two, some times come twice. */
static bool
comes_twice(time_t seconds)
{
	static const int shifts[] = {-7200, -3600, -1800, 1800, 3600, 7200};
	struct tm this, other;

	localtime_r(&seconds, &this);
	for (size_t i = 0; i < ARRAY_SIZE(shifts); i++)
		if (localtime_r(&(time_t){seconds + shifts[i]}, &other) != NULL &&
		    same_time(&this, &other))
			return true;
	return false;
}

static int
convert(const char *text, const struct written_time *written, int64_t *time, struct cause *cause)
{
	struct tm asked = written->parts;
	const bool ends_day = asked.tm_hour == 24 && asked.tm_min == 0 && asked.tm_sec == 0;

	asked.tm_hour = ends_day ? 0 : asked.tm_hour;

	/* timegm() turns 30 February into a day of March. */
	struct tm found = asked;

	timegm(&found);
	if (!same_time(&asked, &found))
		return cause_set(cause, EINVAL, "'%s' is not in the calendar", text);
	found = written->parts;
	found.tm_isdst = -1;

	const int64_t seconds =
		written->has_offset ? timegm(&found) - written->offset : mktime(&found);

	/* Where clocks go forward at midnight, a day still has a start. */
	if (!written->has_offset && asked.tm_hour != 0 && !same_time(&asked, &found))
		return cause_set(cause, EINVAL,
				 "the clocks of this time zone skip '%s'; give an offset", text);
	if (!written->has_offset && asked.tm_hour != 0 && comes_twice(seconds))
		return cause_set(cause, EINVAL,
				 "the clocks of this time zone show '%s' twice; give an offset",
				 text);
	*time = MIN(MAX(seconds, 0), END_OF_TIME / NS_PER_S) * NS_PER_S + written->fraction;
	return 0;
}

int
period_parse_time(const char *text, int64_t now, int64_t *time, struct cause *cause)
{
	struct written_time written = {0};
	double ago;

	if (strcasecmp(text, "now") == 0)
		*time = now;
	else if (parse_ago(text, &ago))
		*time = ago < (double)now ? now - (int64_t)ago : 0;
	else if (parse_iso(text, &written))
		return convert(text, &written, time, cause);
	else
		return cause_set(
			cause, EINVAL,
			"'%s' is not a time such as 2026-12-19, 2026-12-19T02:10+01:00, 24h or 7d",
			text);
	return 0;
}
