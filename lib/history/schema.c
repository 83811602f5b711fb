/* SPDX-License-Identifier: BSD-3-Clause */
#include "history/schema.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

/* A reader waits only while a writer opens or closes the file. */
#define READER_PATIENCE_MS 3000

/* clang-format off */
#define DELAY(of) \
	"  " of "_samples INTEGER, " of "_min INTEGER, " of "_mean INTEGER, " of "_p50 INTEGER,\n" \
	"  " of "_p90 INTEGER, " of "_p99 INTEGER, " of "_max INTEGER, " of "_pdv INTEGER,\n" \
	"  " of "_ipdv_mean INTEGER, " of "_ipdv_max INTEGER,\n"

#define PATH(of) \
	"  " of "_lost INTEGER, " of "_dscp INTEGER, " of "_ecn INTEGER,\n" \
	"  " of "_dscp_altered INTEGER, " of "_ecn_altered INTEGER, " of "_ce_marks INTEGER,\n" \
	"  " of "_bursts INTEGER, " of "_reordered INTEGER, " of "_hops INTEGER,\n"

/*
 * Intervals are ordered by time and have no other index. New rows then go to the end of the table,
 * old ones leave from its front, and a period is one run of pages.
 */
const char history_schema[] =
	"CREATE TABLE senders (\n"
	"  id INTEGER PRIMARY KEY,\n"
	"  name TEXT NOT NULL UNIQUE,\n"
	"  target TEXT NOT NULL DEFAULT '',\n"
	"  sla TEXT NOT NULL DEFAULT '',\n"
	"  labels TEXT NOT NULL DEFAULT '{}', -- a JSON object of strings\n"
	"  used_from INTEGER, -- its records lie between these two whole hours\n"
	"  used_until INTEGER\n"
	");\n"
	"CREATE TABLE intervals ( -- times are in ns, from 1970 in UTC; NULL is unknown\n"
	"  start INTEGER NOT NULL,\n"
	"  sender INTEGER NOT NULL REFERENCES senders,\n"
	"  length INTEGER, measured INTEGER, down INTEGER,\n"
	"  sent INTEGER, received INTEGER,\n"
	"  sla INTEGER, -- 0 none, 1 met, 2 broken\n"
	"  broken_limits INTEGER, -- 1 rtt, 2 variation, 4 loss, 8 availability, 16 marks\n"
	"  intervals_judged INTEGER, intervals_broken INTEGER,\n"
	"  skipped INTEGER, late INTEGER, undecided INTEGER, bursts INTEGER,\n"
	"  longest_burst INTEGER, reordered INTEGER, duplicates INTEGER,\n"
	"  synchronised INTEGER, clock_error INTEGER,\n"
	DELAY("rtt") PATH("forward") PATH("reverse") DELAY("forward") DELAY("reverse")
	"  PRIMARY KEY (start, sender)\n"
	") WITHOUT ROWID;\n"
	"CREATE TABLE outages (\n"
	"  sender INTEGER NOT NULL REFERENCES senders,\n"
	"  start INTEGER NOT NULL,\n"
	"  seen_until INTEGER NOT NULL, -- its end if it ended, or else its latest probe\n"
	"  ended INTEGER NOT NULL, -- 1 if the site was seen to come up\n"
	"  open INTEGER NOT NULL, -- 1 until it ends or measuring is known to have stopped\n"
	"  PRIMARY KEY (sender, start)\n"
	") WITHOUT ROWID;\n"
	"CREATE INDEX outages_by_end ON outages (seen_until);\n"
	"CREATE INDEX open_outages ON outages (sender) WHERE open;\n"
	"CREATE TABLE events (\n"
	"  id INTEGER PRIMARY KEY,\n"
	"  at INTEGER NOT NULL,\n"
	"  sender INTEGER NOT NULL REFERENCES senders,\n"
	"  kind TEXT NOT NULL, -- such as 'down' or 'marks_changed'\n"
	"  detail TEXT NOT NULL\n"
	");\n"
	"CREATE INDEX events_by_time ON events (at);\n";
/* clang-format on */

int
history_failure(sqlite3 *db, const char *path, struct cause *cause)
{
	const int code = sqlite3_errcode(db) & 0xff;
	const int errnum = sqlite3_system_errno(db);

	if ((code == SQLITE_IOERR || code == SQLITE_CANTOPEN) && errnum != 0)
		return cause_set(cause, EIO, "%s: %s (%s)", path, sqlite3_errmsg(db),
				 strerror(errnum));
	return cause_set(cause, EIO, "%s: %s", path, sqlite3_errmsg(db));
}

int
history_check_version(const char *path, int64_t application_id, int64_t version,
		      struct cause *cause)
{
	if (application_id != HISTORY_APPLICATION_ID || version < 1)
		return cause_set(cause, EINVAL, "%s is not a history file of dpdk-stamp", path);
	if (version > HISTORY_VERSION)
		return cause_set(cause, EINVAL,
				 "%s is a history of version %" PRId64
				 ", and this program knows only up to version %d",
				 path, version, HISTORY_VERSION);
	return 0;
}

int
history_check(sqlite3 *db, const char *path, struct cause *cause)
{
	sqlite3_stmt *query = NULL;
	int rc;

	if (sqlite3_prepare_v2(db, "SELECT * FROM pragma_application_id, pragma_user_version", -1,
			       &query, NULL) == SQLITE_OK &&
	    sqlite3_step(query) == SQLITE_ROW)
		rc = history_check_version(path, sqlite3_column_int64(query, 0),
					   sqlite3_column_int64(query, 1), cause);
	else if (sqlite3_errcode(db) == SQLITE_NOTADB)
		rc = history_check_version(path, 0, 0, cause);
	else
		rc = history_failure(db, path, cause);
	sqlite3_finalize(query);
	return rc;
}

int
history_connect(const char *path, int flags, sqlite3 **db)
{
	char plain[PATH_MAX + 2];
	int rc;

	/* SQLite gives names such as ":memory:" and "file:x" other meanings. */
	snprintf(plain, sizeof(plain), "%s%s", path[0] == '/' ? "" : "./", path);
	rc = sqlite3_open_v2(plain, db, flags | SQLITE_OPEN_NOMUTEX, NULL);
	/* The file may have come from another machine. */
	if (rc == SQLITE_OK)
		sqlite3_db_config(*db, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, NULL);
	return rc;
}

sqlite3 *
history_open_for_reading(const char *path, struct cause *cause)
{
	struct stat status;
	sqlite3 *db = NULL;

	if (stat(path, &status) < 0) {
		cause_write(cause, "%s: %s", path, strerror(errno));
	} else if (!S_ISREG(status.st_mode)) {
		cause_write(cause, "%s is not a regular file", path);
	} else if (history_connect(path, SQLITE_OPEN_READONLY, &db) != SQLITE_OK) {
		history_failure(db, path, cause);
	} else {
		sqlite3_busy_timeout(db, READER_PATIENCE_MS);
		if (history_check(db, path, cause) == 0)
			return db;
	}
	sqlite3_close(db);
	return NULL;
}
