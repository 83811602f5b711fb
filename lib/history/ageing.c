/* SPDX-License-Identifier: BSD-3-Clause */
#include "history/ageing.h"

/* A step rolls up a block of this many starts and senders, which lies on few pages. */
#define BLOCK_STARTS 64
#define BLOCK_SENDERS (HISTORY_STEP_ROWS / BLOCK_STARTS)

union key {
	int64_t columns[2];
	struct {
		int64_t start, sender;
	};
};

void
history_ageing_note(struct history_ageing *ageing, const struct history_interval *interval)
{
	ageing->now = interval->start;
	ageing->length = interval->length;
	ageing->rolled = MIN(ageing->rolled, interval->start - 1);
}

static bool
drop_intervals(struct history_db *db, int64_t limit)
{
	sqlite3_stmt *query = history_sql(db,
					  "SELECT start, sender FROM intervals WHERE start < ? "
					  "ORDER BY start, sender LIMIT 1 OFFSET ?",
					  limit, HISTORY_STEP_ROWS);
	union key first_kept = {{limit, 0}};
	const bool more = history_first(db, query, first_kept.columns, sizeof(first_kept));

	history_do(db, "DELETE FROM intervals WHERE (start, sender) < (?, ?)", first_kept.start,
		   first_kept.sender);
	return more;
}

static bool
drop_senders(struct history_db *db, struct history_ageing *ageing, int64_t limit)
{
	if (limit == ageing->swept)
		return false;
	/* A sender that was just described has yet to close its first interval. */
	history_do(db,
		   "UPDATE senders SET used_until = ?1 "
		   "WHERE used_until IS NULL OR (id IN described AND used_until < ?1)",
		   history_hour_of(ageing->now + 2 * ageing->length) + HISTORY_HOUR);
	history_do(db, "DELETE FROM described");
	if (history_do(db,
		       "DELETE FROM senders WHERE id IN "
		       "(SELECT id FROM senders WHERE used_until < ? LIMIT ?)",
		       limit, HISTORY_STEP_ROWS) == HISTORY_STEP_ROWS)
		return true;
	ageing->swept = limit;
	return false;
}

static bool
drop(struct history_db *db, struct history_ageing *ageing)
{
	const int64_t limit = ageing->now - ageing->keep;
	/* An open outage is extended only once an interval, which may be longer than `keep`. */
	const int64_t idle_limit = history_hour_of(limit) - HISTORY_HOUR;
	bool more = drop_intervals(db, limit);

	more |= history_do(db,
			   "DELETE FROM events WHERE id IN "
			   "(SELECT id FROM events WHERE at < ? LIMIT ?)",
			   limit, HISTORY_STEP_ROWS) == HISTORY_STEP_ROWS;
	more |= history_do(db,
			   "DELETE FROM outages WHERE (sender, start) IN "
			   "(SELECT sender, start FROM outages WHERE seen_until < ? "
			   "AND (NOT open OR seen_until < ?) LIMIT ?)",
			   limit, idle_limit, HISTORY_STEP_ROWS) == HISTORY_STEP_ROWS;
	/* Senders go last, because an ID is used again and no row may be left with it. */
	return more || drop_senders(db, ageing, idle_limit);
}

static bool
key_after(struct history_db *db, int64_t start, union key *key)
{
	sqlite3_stmt *query = history_sql(
		db,
		"SELECT start, sender FROM intervals WHERE start > ? ORDER BY start, sender LIMIT 1",
		start);

	return history_first(db, query, key->columns, sizeof(*key));
}

/* Moves the rows of one start into the sums. A sum with no length is empty. */
static void
take_rows(struct history_db *db, int64_t start, int64_t first_sender, union history_row *sums)
{
	const int64_t last_sender = first_sender + BLOCK_SENDERS - 1;
	sqlite3_stmt *rows = history_rows_at(db, start, first_sender, last_sender);
	union history_row row;

	while (history_next(db, rows, row.columns, sizeof(row))) {
		/* The remainder changes nothing, unless the file is damaged. */
		union history_row *sum =
			&sums[((uint64_t)row.sender - (uint64_t)first_sender) % BLOCK_SENDERS];

		if (sum->length != 0) {
			history_row_add(sum, &row);
			continue;
		}
		*sum = row;
		sum->start = history_hour_of(start);
		sum->length = MAX(HISTORY_HOUR, start - sum->start + row.length);
	}
	history_do(db, "DELETE FROM intervals WHERE start = ? AND sender BETWEEN ? AND ?", start,
		   first_sender, last_sender);
}

/* Takes the hour's earliest starts and their lowest senders, so the file itself shows the rest. */
static void
roll_block(struct history_db *db, int64_t hour)
{
	union history_row sums[BLOCK_SENDERS] = {0};
	int64_t starts[1 + BLOCK_STARTS] = {hour};
	int64_t first_sender = INT64_MAX - BLOCK_SENDERS;
	size_t count = 1;
	union key key;

	while (count < ARRAY_SIZE(starts) && key_after(db, starts[count - 1], &key) &&
	       key.start < hour + HISTORY_HOUR) {
		starts[count++] = key.start;
		first_sender = MIN(first_sender, key.sender);
	}
	for (size_t i = 0; i < count; i++)
		take_rows(db, starts[i], first_sender, sums);
	for (size_t i = 0; i < BLOCK_SENDERS; i++)
		if (sums[i].length != 0)
			history_row_replace(db, &sums[i]);
}

static bool
roll_up(struct history_db *db, struct history_ageing *ageing)
{
	const int64_t limit = history_hour_of(ageing->now - HISTORY_DETAIL_AGE);
	union key key;

	for (int passed = 0; passed < HISTORY_STEP_ROWS; passed++) {
		if (!key_after(db, ageing->rolled, &key) || key.start >= limit)
			return false;
		if (key.start != history_hour_of(key.start)) {
			roll_block(db, history_hour_of(key.start));
			break;
		}
		ageing->rolled = key.start;
	}
	return true;
}

bool
history_ageing_step(struct history_db *db, struct history_ageing *ageing)
{
	bool more;

	if (ageing->now == 0)
		return false;
	more = ageing->keep > 0 && drop(db, ageing);
	return roll_up(db, ageing) || more;
}
