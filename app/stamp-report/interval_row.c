/* SPDX-License-Identifier: BSD-3-Clause */
#include "interval_row.h"

#define LONGEST_INTERVAL (366 * NS_PER_DAY)
#define GREATEST_COUNT (INT64_C(1) << 48)
#define GREATEST_DELAY (INT64_C(1) << 62)

/* clang-format off */
#define DELAY(of) \
	", " of "_samples, " of "_mean, " of "_min, " of "_max, " of "_p99, " of "_pdv"
#define WAY(of) \
	", " of "_lost, " of "_ce_marks, " of "_dscp, " of "_dscp_altered, " of "_ecn, " of "_ecn_altered"

const char interval_query[] =
	"SELECT sender, start, length, measured, sent, received, skipped, reordered, duplicates"
	", sla, broken_limits, intervals_judged, intervals_broken, synchronised, clock_error"
	DELAY("forward") DELAY("reverse") DELAY("rtt") WAY("forward") WAY("reverse")
	" FROM intervals WHERE start >= ?1 AND start < ?2 AND wanted(sender) ORDER BY start";
/* clang-format on */

struct cursor {
	sqlite3_stmt *row;
	int column;
};

static int64_t
next_count(struct cursor *cursor, int64_t greatest)
{
	const int64_t value = sqlite3_column_int64(cursor->row, cursor->column++);

	return MIN(MAX(value, 0), greatest);
}

static int64_t
next_time(struct cursor *cursor)
{
	const int column = cursor->column++;
	const int64_t value = sqlite3_column_int64(cursor->row, column);

	/* NULL reads as 0, so most values need no second call. */
	if (value == 0 && sqlite3_column_type(cursor->row, column) == SQLITE_NULL)
		return HISTORY_UNKNOWN;
	return value > -GREATEST_DELAY && value < GREATEST_DELAY ? value : HISTORY_UNKNOWN;
}

static void
read_delay(struct cursor *cursor, struct delay *delay)
{
	const int64_t samples = next_count(cursor, GREATEST_COUNT);
	const int64_t mean = next_time(cursor);

	delay->samples = mean == HISTORY_UNKNOWN ? 0 : samples;
	delay->sum = (double)mean * (double)delay->samples;
	delay->min = next_time(cursor);
	delay->max = next_time(cursor);
	delay->worst_p99 = next_time(cursor);
	delay->worst_pdv = next_time(cursor);
}

static void
read_way(struct cursor *cursor, struct way *way, int64_t most_lost)
{
	way->lost = next_count(cursor, most_lost);
	way->ce_marks = next_count(cursor, GREATEST_COUNT);
	for (int field = 0; field < MARK_FIELDS; field++) {
		way->verdicts[field] = next_count(cursor, VERDICTS) % VERDICTS;
		way->altered[field] = next_count(cursor, GREATEST_COUNT);
	}
}

int64_t
interval_end(int64_t start, int64_t length)
{
	return start + MIN(MAX(length, 1), LONGEST_INTERVAL);
}

struct period
interval_read(sqlite3_stmt *row, struct figures *figures)
{
	struct cursor cursor = {row, 1};
	const int64_t start = next_count(&cursor, END_OF_TIME);
	const int64_t end = interval_end(start, next_count(&cursor, INT64_MAX));

	figures->measured = next_count(&cursor, LONGEST_INTERVAL);
	figures->sent = next_count(&cursor, GREATEST_COUNT);
	figures->received = next_count(&cursor, figures->sent);
	figures->skipped = next_count(&cursor, GREATEST_COUNT);
	figures->reordered = next_count(&cursor, GREATEST_COUNT);
	figures->duplicates = next_count(&cursor, GREATEST_COUNT);
	figures->sla = next_count(&cursor, SLA_BROKEN);
	figures->broken_limits = next_count(&cursor, INT64_MAX) & ((1 << HISTORY_LIMITS) - 1);
	figures->intervals_judged = next_count(&cursor, GREATEST_COUNT);
	figures->intervals_broken = next_count(&cursor, figures->intervals_judged);

	const bool synchronised = next_count(&cursor, 1);

	figures->clock_error = next_time(&cursor);
	for (int way = 0; way < WAYS; way++)
		read_delay(&cursor, &figures->delays[way]);
	figures->unsynchronised =
		!synchronised &&
		figures->delays[FORWARD].samples + figures->delays[REVERSE].samples > 0;
	read_way(&cursor, &figures->ways[FORWARD], figures_lost(figures));
	read_way(&cursor, &figures->ways[REVERSE],
		 figures_lost(figures) - figures->ways[FORWARD].lost);
	return (struct period){start, end};
}
