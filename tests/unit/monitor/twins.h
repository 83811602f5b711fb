/* SPDX-License-Identifier: BSD-3-Clause */
/* Two senders meet the same path. The one with streaks must send and find what the other does. */
#pragma once

#include <criterion/criterion.h>

#include "monitor/monitor.h"
#include "sender/state.h"
#include "sender/streak.h"
#include "wild_path.h"

struct twin {
	struct finding_sink sink;
	struct sender *sender;
	struct monitor *monitor; /* NULL in some runs, as in a load generator */
	int64_t next_event;
	uint64_t findings;
	uint64_t digest; /* of the findings */
};

struct twins {
	uint64_t seed;
	uint64_t dice;
	struct sender_config config;
	struct twin plain, fast;
	struct streak *streak;
	struct wild_path path;
	int64_t now;
	int64_t step; /* of our clock */
	bool nic_times;
	bool punctual;
	void (*meddle)(struct wild_reply *reply); /* if set, it is given each reply as it arrives */
	uint64_t probes, probes_in_streaks, replies, replies_in_streaks;
};

extern struct twins twins;

/* This is what a front does around any use of a sender that has a streak. */
#define ON_BOTH(statement)                                                                         \
	do {                                                                                       \
		streak_end(twins.streak);                                                          \
		for (struct twin *twin = &twins.plain; twin <= &twins.fast; twin++) {              \
			statement;                                                                 \
			twin_reschedule(twin);                                                     \
		}                                                                                  \
	} while (0)

void twin_reschedule(struct twin *twin);

/** The seed chooses the senders' options and all that happens to them. */
void twins_start_wild(uint64_t seed);

/** Starts on a path where nothing happens by itself. Intervals have that length, or 0 for none. */
void twins_start_calm(const struct sender_config *config, int64_t length);

void twins_run_until(int64_t end);
void twins_compare(void);

/** Runs to the end, compares the twins and frees them. */
void twins_finish(void);
