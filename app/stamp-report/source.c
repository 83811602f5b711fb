/* SPDX-License-Identifier: BSD-3-Clause */
#include "source.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "history/schema.h"
#include "history/words.h"
#include "interval_row.h"
#include "memory.h"

static struct site *
find_site(const struct source *source, int64_t id)
{
	size_t low = 0, high = source->count;

	/* Ids usually have no holes. */
	if (id >= 1 && (size_t)id <= high && source->sites[id - 1].id == id)
		return &source->sites[id - 1];
	while (low < high) {
		const size_t middle = (low + high) / 2;

		if (source->sites[middle].id < id)
			low = middle + 1;
		else
			high = middle;
	}
	return low < source->count && source->sites[low].id == id ? &source->sites[low] : NULL;
}

/* As a function of SQL, this saves SQLite from decoding the rows of other senders. */
static void
is_wanted(sqlite3_context *context, int count, sqlite3_value **values)
{
	const struct site *site =
		find_site(sqlite3_user_data(context), sqlite3_value_int64(values[0]));

	(void)count;
	sqlite3_result_int(context, site != NULL && site->wanted);
}

/* ?1 and ?2 are the period. A failure gives NULL, which has no rows, and finish() reports it. */
static sqlite3_stmt *
ask(const struct source *source, const char *sql)
{
	sqlite3_stmt *query = NULL;

	sqlite3_prepare_v2(source->db, sql, -1, &query, NULL);
	for (int i = 1; i <= MIN(sqlite3_bind_parameter_count(query), 2); i++)
		sqlite3_bind_int64(query, i, i == 1 ? source->asked.from : source->asked.to);
	return query;
}

static bool
next_row(sqlite3_stmt *query)
{
	return query != NULL && sqlite3_step(query) == SQLITE_ROW;
}

/* Steps to the next row whose first column is a site's id. */
static struct site *
next_site(const struct source *source, sqlite3_stmt *query)
{
	return next_row(query) ? find_site(source, sqlite3_column_int64(query, 0)) : NULL;
}

static int
finish(const struct source *source, sqlite3_stmt *query, struct cause *cause)
{
	if (query == NULL || sqlite3_finalize(query) != SQLITE_OK)
		return history_failure(source->db, source->path, cause);
	return 0;
}

static const char *
text_at(sqlite3_stmt *row, int column)
{
	return (const char *)sqlite3_column_text(row, column) ?: "";
}

static char *
copy_at(sqlite3_stmt *row, int column)
{
	return memory_need(strdup(text_at(row, column)));
}

static json_t *
read_labels(const char *text)
{
	json_t *labels = json_loads(text, 0, NULL), *strings = json_object(), *value;
	const char *key;

	json_object_foreach(labels, key, value)
		if (json_is_string(value))
			json_object_set(strings, key, value);
	json_decref(labels);
	return strings;
}

static int
read_senders(struct source *source, const struct options *options, struct cause *cause)
{
	sqlite3_stmt *row =
		ask(source, "SELECT id, name, target, sla, labels FROM senders ORDER BY id");

	while (next_row(row)) {
		json_t *labels = read_labels(text_at(row, 4));

		if (!options_select(options, text_at(row, 1), labels)) {
			json_decref(labels);
			continue;
		}
		source->sites = memory_grow(source->sites, source->count, sizeof(struct site));
		source->sites[source->count++] = (struct site){
			.source = source,
			.id = sqlite3_column_int64(row, 0),
			.name = copy_at(row, 1),
			.target = copy_at(row, 2),
			.sla = copy_at(row, 3),
			.labels = labels,
			.wanted = true,
			.figures = figures_empty(),
			.last_answered = -1,
		};
	}
	return finish(source, row, cause);
}

int
source_open(struct source *source, const char *path, const struct options *options,
	    struct cause *cause)
{
	*source = (struct source){path, history_open_for_reading(path, cause),
				  .asked = options->period};
	if (source->db == NULL)
		return -EIO;
	if (sqlite3_create_function(source->db, "wanted", 1, SQLITE_UTF8, source, is_wanted, NULL,
				    NULL) != SQLITE_OK ||
	    sqlite3_exec(source->db, "BEGIN", NULL, NULL, NULL) != SQLITE_OK)
		return history_failure(source->db, path, cause);
	return read_senders(source, options, cause);
}

#define EDGE(order)                                                                                \
	"SELECT * FROM (SELECT start, length FROM intervals WHERE start >= ?1 AND start < ?2"      \
	" AND wanted(sender) ORDER BY start " order " LIMIT 1)"

int
source_extent(const struct source *source, struct period *extent, struct cause *cause)
{
	sqlite3_stmt *row = ask(source, EDGE("ASC") " UNION ALL " EDGE("DESC"));

	while (next_row(row)) {
		const int64_t start = sqlite3_column_int64(row, 0);
		const int64_t end = interval_end(start, sqlite3_column_int64(row, 1));

		*extent = period_union(*extent, (struct period){start, end});
	}
	return finish(source, row, cause);
}

/* A period that lies within a rolled-up hour would otherwise seem not to have been measured. */
static int
warn_of_cut_hour(const struct source *source, struct cause *cause)
{
	sqlite3_stmt *row =
		ask(source, "SELECT start, start + length > ?1 AND length >= 3600e9"
			    " FROM intervals WHERE start < ?1 ORDER BY start DESC LIMIT 1");

	if (next_row(row) && sqlite3_column_int(row, 1))
		log_warning(
			"%s: the interval from %s, of an hour or more, is left out because it starts before --from",
			source->path, history_format_time(sqlite3_column_int64(row, 0)).text);
	return finish(source, row, cause);
}

static int
read_intervals(const struct source *source, const struct grid *grid, struct cause *cause)
{
	sqlite3_stmt *row = ask(source, interval_query);
	struct figures figures;

	for (struct site *site; (site = next_site(source, row)) != NULL;)
		site_add_interval(site, grid, interval_read(row, &figures), &figures);
	return finish(source, row, cause);
}

static int
read_outages(const struct source *source, const struct grid *grid, struct cause *cause)
{
	/* An interval that starts in the period may end after it, so that end is no bound here. */
	sqlite3_stmt *row = ask(
		source,
		"SELECT sender, start, max(start, seen_until), ended, EXISTS (SELECT 1 FROM outages"
		" WHERE sender = this.sender AND start > this.start) FROM outages AS this"
		" WHERE seen_until >= ?1 AND wanted(sender) ORDER BY sender, start");

	for (struct site *site; (site = next_site(source, row)) != NULL;) {
		const int64_t from = sqlite3_column_int64(row, 1),
			      to = sqlite3_column_int64(row, 2);
		const struct outage outage = {
			.period = {MIN(from, END_OF_TIME), MIN(to, END_OF_TIME)},
			.end = sqlite3_column_int(row, 3)   ? END_UP
			       : sqlite3_column_int(row, 4) ? END_UNKNOWN
							    : END_LASTS,
		};

		site_add_outage(site, grid, outage, source->asked.to);
	}
	return finish(source, row, cause);
}

static int
read_events(const struct source *source, struct cause *cause)
{
	sqlite3_stmt *row =
		ask(source, "SELECT sender, at, kind, detail FROM events"
			    " WHERE at >= ?1 AND at < ?2 AND wanted(sender) ORDER BY at, id");

	for (struct site *site; (site = next_site(source, row)) != NULL;) {
		struct event event = {sqlite3_column_int64(row, 1), .detail = copy_at(row, 3)};

		while (event.kind < HISTORY_EVENT_KINDS &&
		       strcmp(history_event_name(event.kind), text_at(row, 2)) != 0)
			event.kind++;
		site_add_event(site, event);
	}
	return finish(source, row, cause);
}

int
source_read(const struct source *source, const struct grid *grid, struct cause *cause)
{
	return warn_of_cut_hour(source, cause) ?: read_intervals(source, grid, cause) ?: read_outages(source, grid, cause) ?: read_events(source, cause);
}

int
source_read_columns(const struct source *source, const struct grid *grid, struct cause *cause)
{
	sqlite3_stmt *row = ask(source, interval_query);
	struct figures figures;

	for (size_t i = 0; i < source->count; i++)
		source->sites[i].wanted = source->sites[i].columns != NULL;
	for (struct site *site; (site = next_site(source, row)) != NULL;) {
		const struct period period = interval_read(row, &figures);
		const int last = grid_column(grid, period.to - 1);

		/* Charts show only ratios and delays, so a long interval can count in each column.
		 */
		for (int column = grid_column(grid, period.from); column <= last; column++)
			figures_add(&site->columns[column], &figures);
	}
	return finish(source, row, cause);
}

int
source_has_later(const struct site *site, struct cause *cause)
{
	/* The sender's own bounds keep one that was removed from costing a scan of the file. */
	sqlite3_stmt *row = ask(
		site->source,
		"SELECT 1 FROM outages WHERE sender = ?3 AND start >= ?2 UNION ALL"
		" SELECT 1 FROM intervals WHERE sender = ?3 AND received > 0"
		" AND start >= (SELECT max(?2, ifnull(used_from, 0)) FROM senders WHERE id = ?3)"
		" AND start <= (SELECT ifnull(used_until, 9e18) FROM senders WHERE id = ?3) LIMIT 1");

	if (row != NULL)
		sqlite3_bind_int64(row, 3, site->id);

	const bool found = next_row(row);

	return finish(site->source, row, cause) ?: found;
}

void
source_close(struct source *source)
{
	sqlite3_close(source->db);
	source->db = NULL;
}

void
source_release(struct source *source)
{
	source_close(source);
	for (size_t i = 0; i < source->count; i++)
		site_release(&source->sites[i]);
	free(source->sites);
	*source = (struct source){0};
}
