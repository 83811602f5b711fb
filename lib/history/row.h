/* SPDX-License-Identifier: BSD-3-Clause */
/* A row of the table `intervals`. Its counts are wider than a record's, as an hour's must be. */
#pragma once

#include "history/sql.h"

#define HISTORY_HOUR (3600 * NS_PER_S)

struct row_delay {
	int64_t samples, min, mean, p50, p90, p99, max, pdv, ipdv_mean, ipdv_max;
};

struct row_path {
	int64_t lost, verdicts[MARK_FIELDS], altered[MARK_FIELDS], ce_marks, bursts, reordered,
		hops;
};

#define HISTORY_COLUMNS 68

/** The members are in the order of the table's columns. */
union history_row {
	int64_t columns[HISTORY_COLUMNS];
	struct {
		int64_t start, sender, length, measured, down, sent, received;
		int64_t sla, broken_limits, intervals_judged, intervals_broken;
		int64_t skipped, late, undecided, bursts, longest_burst, reordered, duplicates;
		int64_t synchronised, clock_error;
		struct row_delay rtt;
		struct row_path paths[DIRECTIONS];
		struct row_delay delays[DIRECTIONS];
	};
};

/** Returns the start of the hour in which a time lies. */
static inline int64_t
history_hour_of(int64_t time)
{
	return time - (time % HISTORY_HOUR + HISTORY_HOUR) % HISTORY_HOUR;
}

void history_row_from(union history_row *row, int64_t sender,
		      const struct history_interval *interval);

/** Counts that do not fit become UINT32_MAX. */
void history_row_to(const union history_row *row, struct history_interval *interval);

/** Adds a row that starts no earlier. */
void history_row_add(union history_row *sum, const union history_row *later);

/** Stores a row and returns true, unless there is one of its sender and start. */
bool history_row_insert(struct history_db *db, const union history_row *row);
void history_row_replace(struct history_db *db, const union history_row *row);

/** Returns a query for the rows of one start and a range of senders. */
sqlite3_stmt *history_rows_at(struct history_db *db, int64_t start, int64_t first_sender,
			      int64_t last_sender);

/** Finds a sender's newest row that starts from `earliest` to `latest`. */
bool history_row_find(struct history_db *db, int64_t sender, int64_t earliest, int64_t latest,
		      union history_row *row);
