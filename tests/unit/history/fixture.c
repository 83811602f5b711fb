/* SPDX-License-Identifier: BSD-3-Clause */
#include "fixture.h"

#include <glob.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "history/schema.h"

#define MOST_POLLS 30000

static char folder[] = "/tmp/stamp-history-XXXXXX";

void
enter_folder(void)
{
	umask(022);
	cr_assert_not_null(mkdtemp(folder));
	cr_assert_eq(chdir(folder), 0);
}

void
remove_folder(void)
{
	char pattern[sizeof(folder) + 2];
	glob_t found = {0};

	snprintf(pattern, sizeof(pattern), "%s/*", folder);
	glob(pattern, 0, NULL, &found);
	for (size_t i = 0; i < found.gl_pathc; i++)
		unlink(found.gl_pathv[i]);
	globfree(&found);
	rmdir(folder);
}

struct history_writer *
open_writer(void)
{
	struct cause cause = {""};
	struct history_writer *writer = history_writer_open(PATH, &cause);

	cr_assert_not_null(writer, "%s", cause.text);
	return writer;
}

static struct history_delay
delay_from(int64_t min)
{
	const int64_t ms = NS_PER_MS;

	return (struct history_delay){60,           min,          min + 2 * ms,
				      min + ms,     min + 3 * ms, min + 4 * ms,
				      min + 5 * ms, ms / 2,       ms};
}

struct history_interval
minute_at(int64_t start)
{
	const struct history_direction direction = {
		.delay = delay_from(10 * NS_PER_MS),
		.verdicts = {VERDICT_PRESERVED, VERDICT_PRESERVED},
		.hops = 7,
	};

	return (struct history_interval){
		.start = start,
		.length = MINUTE,
		.measured = MINUTE,
		.clock_error = 100 * NS_PER_US,
		.sent = 60,
		.received = 60,
		.synchronised = true,
		.sla = SLA_MET,
		.rtt = delay_from(20 * NS_PER_MS),
		.directions = {direction, direction},
	};
}

void
put_minute(struct history_writer *writer, const char *sender, int64_t start)
{
	const struct history_interval interval = minute_at(start);

	history_put_interval(writer, sender, &interval);
}

void
put_event(struct history_writer *writer, const char *sender, enum history_event_kind kind,
	  int64_t at)
{
	history_put_event(writer, sender, &(struct history_event){.at = at, .kind = kind});
}

static int
print_row(void *out, int count, char **values, char **names)
{
	(void)names;
	for (int i = 0; i < count; i++)
		fprintf(out, "%s%s", i > 0 ? "|" : " ", values[i] ?: "NULL");
	return 0;
}

const char *
ask(const char *sql)
{
	static char text[8192];
	struct cause cause = {""};
	sqlite3 *db = history_open_for_reading(PATH, &cause);
	FILE *out = fmemopen(text, sizeof(text), "w");

	cr_assert_not_null(db, "%s", cause.text);
	text[1] = '\0';
	cr_assert_eq(sqlite3_exec(db, sql, print_row, out, NULL), SQLITE_OK, "%s",
		     sqlite3_errmsg(db));
	fclose(out);
	sqlite3_close(db);
	return text + 1;
}

void
run_sql(const char *sql)
{
	sqlite3 *db;

	cr_assert_eq(sqlite3_open(PATH, &db), SQLITE_OK);
	cr_assert_eq(sqlite3_exec(db, sql, NULL, NULL, NULL), SQLITE_OK, "%s", sqlite3_errmsg(db));
	sqlite3_close(db);
}

int64_t
size_of(const char *path)
{
	struct stat status;

	return stat(path, &status) < 0 ? -1 : status.st_size;
}

/* The writer offers no wake-up, since its callers must not wait. */
struct history_status
next_status(struct history_writer *writer)
{
	static int polls;

	if (++polls > MOST_POLLS)
		cr_assert_fail("the writer did not get there; its fault is '%s'",
			       history_writer_status(writer).fault.text);
	poll(NULL, 0, 2);
	return history_writer_status(writer);
}
