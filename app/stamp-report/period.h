/* SPDX-License-Identifier: BSD-3-Clause */
/* Spans of time, in nanoseconds since 1970, and how people type their ends. */
#pragma once

#include "base/cause.h"

#define NS_PER_MINUTE (60 * NS_PER_S)
#define NS_PER_HOUR (60 * NS_PER_MINUTE)
#define NS_PER_DAY (24 * NS_PER_HOUR)

/** The year 2200. A length can be added to any earlier time without overflow. */
#define END_OF_TIME (84006 * NS_PER_DAY)

/** It includes `from`, and not `to`. */
struct period {
	int64_t from;
	int64_t to;
};

static inline int64_t
period_overlap(struct period a, struct period b)
{
	return MAX(MIN(a.to, b.to) - MAX(a.from, b.from), 0);
}

/** Returns the shortest period that holds both. An empty one adds nothing. */
static inline struct period
period_union(struct period a, struct period b)
{
	if (a.to <= a.from || b.to <= b.from)
		return a.to <= a.from ? b : a;
	return (struct period){MIN(a.from, b.from), MAX(a.to, b.to)};
}

/** Reads an ISO 8601 date or time, which is local unless it has an offset, or a time ago. */
int period_parse_time(const char *text, int64_t now, int64_t *time, struct cause *cause);
