/* SPDX-License-Identifier: BSD-3-Clause */
/* A monitored sender on the simulated path, with what became of each probe and what was found. */
#pragma once

#include <criterion/criterion.h>

#include "../sender/path.h"
#include "monitor/judge.h"

#define MS NS_PER_MS
#define SECOND NS_PER_S
#define LENGTH (10 * SECOND)
#define MOST_PROBES 8192
#define MOST_FINDINGS 128

/* An NTP timestamp is rounded, and so is a sample that is kept as a float. */
#define ROUNDING 128

/** What the path does to one probe. Zeros do nothing. */
struct fate {
	bool lost[DIRECTIONS];
	bool bleached[DIRECTIONS];
	bool congested[DIRECTIONS];
	bool doubled;  /* on the way back */
	bool restarts; /* the reflector, just before it */
	bool untimed;  /* the reply has no timestamps */
	int8_t moved;  /* places by which it reaches the reflector later */
	uint8_t more_hops;
	int64_t held[DIRECTIONS];

	/* These are filled in as it is sent. */
	int64_t utc;
	int64_t delay[DIRECTIONS + 1]; /* as the clocks show them, and then the round trip */
};

struct site {
	struct path *path;
	struct monitor *monitor;
	int64_t now;
	bool dark[DIRECTIONS]; /* loses all that is sent meanwhile */
	struct fate fates[MOST_PROBES];
	size_t sent;

	/* Placements are applied to these. So are late replies, which may have been any loss. */
	struct history_interval intervals[MOST_FINDINGS];
	struct interval_changes changes[MOST_FINDINGS];
	size_t interval_count;
	struct history_event edges[MOST_FINDINGS];
	size_t edge_count;
	size_t placements;
};

extern struct site site;

/** A lean sender without an end, which sends EF and ECT(1) and waits two seconds. */
struct sender_config site_config(int64_t interval);
void site_start_with(struct sender_config config);
void site_start(int64_t interval);

/** Runs up to just before that time. */
void site_run(int64_t until);
void site_go_dark(enum direction way, int64_t from, int64_t until);

/** Sends nothing until then, because we stand still or because the site cannot be reached. */
void site_pause(int64_t until);
void site_unreachable(int64_t until);

/** Runs until then, waits for the last replies, and flushes. */
void site_finish(int64_t until);

void site_lose(enum direction way, size_t first, size_t count);

/** Lets the next probe overtake this one on the way out. */
void site_swap(size_t probe);

/** Returns the true figures for the interval that starts then, with no limit on the wait. */
struct history_interval site_truth(int64_t start);

#define SUM(field)                                                                                 \
	({                                                                                         \
		int64_t sum = 0;                                                                   \
		for (size_t row = 0; row < site.interval_count; row++)                             \
			sum += site.intervals[row].field;                                          \
		sum;                                                                               \
	})

#define EQUAL(found, expected) expect_near(found, expected, 0, #found, __LINE__)
#define NEAR(found, expected, margin) expect_near(found, expected, margin, #found, __LINE__)

void expect_near(int64_t found, int64_t expected, int64_t margin, const char *what, int line);
