/* SPDX-License-Identifier: BSD-3-Clause */
/* The figures of one interval or of many. Only what can be merged exactly is kept. */
#pragma once

#include "history/records.h"

/** The two directions come first, as in enum direction. */
#define ROUND_TRIP DIRECTIONS
#define WAYS (DIRECTIONS + 1)

/** Each time may be HISTORY_UNKNOWN. */
struct delay {
	int64_t samples;
	double sum;
	int64_t min;
	int64_t max;
	int64_t worst_p99; /* of any one interval */
	int64_t worst_pdv;
};

struct way {
	int64_t lost;
	int64_t ce_marks;
	int64_t altered[MARK_FIELDS];
	uint8_t verdicts[MARK_FIELDS]; /* the worst */
};

struct figures {
	int64_t measured;
	int64_t sent;
	int64_t received;
	int64_t skipped;
	int64_t reordered;
	int64_t duplicates;
	int64_t intervals_judged;
	int64_t intervals_broken;
	int64_t clock_error;
	bool unsynchronised; /* some one-way delay includes the offset between the clocks */
	uint8_t sla;
	uint8_t broken_limits;
	struct delay delays[WAYS];
	struct way ways[DIRECTIONS];
};

struct figures figures_empty(void);
void figures_add(struct figures *sum, const struct figures *more);

static inline int64_t
figures_lost(const struct figures *figures)
{
	return figures->sent - figures->received;
}

/** Counts the losses whose direction is not known. */
int64_t figures_unplaced(const struct figures *figures);

/** Returns the worst verdict on either field in either direction. */
enum verdict figures_marks(const struct figures *figures);

int64_t delay_mean(const struct delay *delay);
