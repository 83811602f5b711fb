/* SPDX-License-Identifier: BSD-3-Clause */
#include "history/store.h"

#include "history/row.h"
#include "history/words.h"

union known_sender {
	int64_t columns[3];
	struct {
		int64_t id, used_from, used_until;
	};
};

static bool
find_sender(struct history_db *db, const char *name, union known_sender *sender)
{
	sqlite3_stmt *query =
		history_sql(db, "SELECT id, used_from, used_until FROM senders WHERE name = ?");

	return history_first(db, history_text(query, 1, name), sender->columns, sizeof(*sender));
}

/* A sender that was never described is added, so that its results are not lost. */
static union known_sender
need_sender(struct history_db *db, const char *name)
{
	union known_sender sender;

	if (find_sender(db, name, &sender))
		return sender;
	history_change(db, history_text(history_sql(db, "INSERT INTO senders (name) VALUES (?)"), 1,
					name));
	return (union known_sender){
		{sqlite3_last_insert_rowid(db->handle), HISTORY_UNKNOWN, HISTORY_UNKNOWN}};
}

/* Returns the sender's ID. Its span grows by whole hours, so that its row is seldom written. */
static int64_t
use_sender(struct history_db *db, const char *name, int64_t from, int64_t until)
{
	const union known_sender sender = need_sender(db, name);

	from = history_hour_of(from);
	if (sender.used_from != HISTORY_UNKNOWN)
		from = MIN(from, sender.used_from);
	until = MAX(history_hour_of(until) + HISTORY_HOUR, sender.used_until);
	if (from != sender.used_from || until != sender.used_until)
		history_do(db, "UPDATE senders SET used_from = ?, used_until = ? WHERE id = ?",
			   from, until, sender.id);
	return sender.id;
}

void
history_store_sender(struct history_db *db, const char *name,
		     const struct history_description *sender)
{
	const int64_t id = need_sender(db, name).id;
	sqlite3_stmt *update =
		history_sql(db,
			    "UPDATE senders SET target = ?2, sla = ?3, labels = ?4 "
			    "WHERE id = ?1 AND (target, sla, labels) <> (?2, ?3, ?4)",
			    id);

	history_text(update, 2, sender->target);
	history_text(update, 3, sender->sla);
	history_change(db, history_text(update, 4, sender->labels));
	history_do(db, "INSERT OR IGNORE INTO described VALUES (?)", id);
}

/* A restart within an interval gives two records for it. */
static void
merge(struct history_db *db, const union history_row *later)
{
	union history_row row;
	bool single;

	if (!history_row_find(db, later->sender, later->start, later->start, &row))
		return;
	single = row.intervals_judged <= 1;
	/* A placement that comes now is about the later run's losses. */
	row.undecided = 0;
	history_row_add(&row, later);
	if (single) {
		row.intervals_judged = row.sla != SLA_NONE;
		row.intervals_broken = row.sla == SLA_BROKEN;
	}
	history_row_replace(db, &row);
}

void
history_store_interval(struct history_db *db, const char *name,
		       const struct history_interval *interval)
{
	const int64_t id = use_sender(db, name, interval->start,
				      MAX(interval->start + interval->length, interval->down_at));
	union history_row row;

	history_row_from(&row, id, interval);
	if (!history_row_insert(db, &row))
		merge(db, &row);
	if (interval->down_at != 0)
		history_do(db,
			   "UPDATE outages INDEXED BY open_outages SET seen_until = ?2 "
			   "WHERE sender = ?1 AND open AND seen_until < ?2",
			   id, interval->down_at);
}

void
history_store_placement(struct history_db *db, const char *name,
			const struct history_placement *placement)
{
	union known_sender sender;
	union history_row row;

	if (!find_sender(db, name, &sender))
		return;
	for (int64_t latest = sender.used_until;
	     history_row_find(db, sender.id, MAX(placement->from, sender.used_from), latest, &row);
	     latest = row.start - 1) {
		int64_t left = row.undecided;

		if (left == 0)
			continue;
		for (int direction = 0; direction < DIRECTIONS; direction++) {
			const int64_t placed =
				MIN(MAX(row.undecided - placement->others[direction], 0), left);

			row.paths[direction].lost += placed;
			left -= placed;
		}
		row.undecided = 0;
		history_row_replace(db, &row);
	}
}

void
history_store_late(struct history_db *db, const char *name, int64_t sent_at)
{
	union known_sender sender;
	union history_row row;

	if (!find_sender(db, name, &sender) ||
	    !history_row_find(db, sender.id, sender.used_from, sent_at, &row) ||
	    sent_at >= row.start + row.length || row.received >= row.sent)
		return;
	/* Which of the losses it was is not known, so each count may have been one too high. */
	row.undecided -= row.undecided > 0;
	for (int way = 0; way < DIRECTIONS; way++)
		row.paths[way].lost -= row.paths[way].lost > 0;
	row.received++;
	row.late++;
	history_row_replace(db, &row);
}

static void
track_outage(struct history_db *db, int64_t id, const struct history_event *event)
{
	static const char close_outage[] =
		"UPDATE outages INDEXED BY open_outages SET open = 0, ended = ?2, "
		"seen_until = iif(?2, max(start, ?3), max(seen_until, ?3)) "
		"WHERE sender = ?1 AND open";

	if (event->kind == HISTORY_DOWN) {
		/* Nobody saw what happened since the last probe of an outage that is still open. */
		history_do(db, close_outage, id, false, 0);
		history_do(db,
			   "INSERT INTO outages VALUES (?1, ?2, ?2, 0, 1) "
			   "ON CONFLICT DO UPDATE SET ended = 0, open = 1",
			   id, event->at);
	} else if (event->kind == HISTORY_UP || event->kind == HISTORY_PAUSED) {
		history_do(db, close_outage, id, event->kind == HISTORY_UP, event->at);
	}
}

void
history_store_event(struct history_db *db, const char *name, const struct history_event *event)
{
	const int64_t id = use_sender(db, name, event->at, event->at);
	sqlite3_stmt *insert =
		history_sql(db, "INSERT INTO events (at, sender, kind, detail) VALUES (?, ?, ?, ?)",
			    event->at, id);

	history_text(insert, 3, history_event_name(event->kind));
	history_change(db, history_text(insert, 4, event->detail));
	track_outage(db, id, event);
}
