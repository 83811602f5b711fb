/* SPDX-License-Identifier: BSD-3-Clause */
/* Figures and times for people. What is not known is "-". */
#pragma once

#include "site.h"

struct words {
	char text[80];
};

/** These give 0 % and 100 % only for exactly none and all. Availability is rounded down. */
struct words format_loss(double share);
struct words format_availability(double share);

struct words format_delay(int64_t ns);

/** Gives the two largest units, as in "9 min 56 s". */
struct words format_duration(int64_t ns);

/** Gives a local time as strftime() does. */
struct words format_time(const char *pattern, int64_t time);
struct words format_period(struct period period);

/** Gives a count and its noun, which takes an s unless there is one. */
struct words format_count(size_t count, const char *noun);
