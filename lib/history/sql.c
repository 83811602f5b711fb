/* SPDX-License-Identifier: BSD-3-Clause */
#include "history/sql.h"

#include <string.h>

#include "history/schema.h"

static void
note_failure(struct history_db *db)
{
	db->failed = (sqlite3_errcode(db->handle) & 0xff) ?: SQLITE_ERROR;
	history_failure(db->handle, db->path, &db->cause);
}

static sqlite3_stmt *
prepare(struct history_db *db, const char *sql)
{
	for (size_t i = 0; i < HISTORY_STATEMENTS; i++) {
		sqlite3_stmt **statement = &db->prepared[i].statement;

		if (db->prepared[i].sql == sql)
			return *statement;
		if (db->prepared[i].sql != NULL)
			continue;
		if (sqlite3_prepare_v3(db->handle, sql, -1, SQLITE_PREPARE_PERSISTENT, statement,
				       NULL) == SQLITE_OK)
			db->prepared[i].sql = sql;
		else
			note_failure(db);
		return *statement;
	}
	db->failed = SQLITE_INTERNAL;
	cause_write(&db->cause, "%s: there are over %d statements", db->path, HISTORY_STATEMENTS);
	return NULL;
}

sqlite3_stmt *
history_bind(struct history_db *db, const char *sql, const int64_t *values, size_t count)
{
	sqlite3_stmt *statement = db->failed ? NULL : prepare(db, sql);

	if (statement == NULL)
		return NULL;
	sqlite3_reset(statement);
	for (int i = 0; i < (int)count; i++) {
		if (values[i] == HISTORY_UNKNOWN)
			sqlite3_bind_null(statement, i + 1);
		else
			sqlite3_bind_int64(statement, i + 1, values[i]);
	}
	return statement;
}

sqlite3_stmt *
history_text(sqlite3_stmt *statement, int parameter, const char *text)
{
	if (statement != NULL)
		sqlite3_bind_text(statement, parameter, text, -1, SQLITE_STATIC);
	return statement;
}

static bool
step(struct history_db *db, sqlite3_stmt *statement)
{
	int rc;

	if (db->failed)
		return false;
	rc = sqlite3_step(statement);
	if (rc != SQLITE_ROW && rc != SQLITE_DONE)
		note_failure(db);
	return rc == SQLITE_ROW;
}

bool
history_next(struct history_db *db, sqlite3_stmt *statement, int64_t *columns, size_t size)
{
	if (!step(db, statement))
		return false;
	for (int i = 0; i < (int)(size / sizeof(*columns)); i++)
		columns[i] = sqlite3_column_type(statement, i) == SQLITE_NULL
				     ? HISTORY_UNKNOWN
				     : sqlite3_column_int64(statement, i);
	return true;
}

bool
history_first(struct history_db *db, sqlite3_stmt *statement, int64_t *columns, size_t size)
{
	const bool found = history_next(db, statement, columns, size);

	sqlite3_reset(statement);
	return found;
}

int
history_change(struct history_db *db, sqlite3_stmt *statement)
{
	step(db, statement);
	sqlite3_reset(statement);
	return db->failed ? 0 : sqlite3_changes(db->handle);
}

void
history_script(struct history_db *db, const char *sql)
{
	if (!db->failed && sqlite3_exec(db->handle, sql, NULL, NULL, NULL) != SQLITE_OK)
		note_failure(db);
}

int
history_conclude(struct history_db *db, struct cause *cause)
{
	int code;

	for (size_t i = 0; i < HISTORY_STATEMENTS; i++)
		sqlite3_reset(db->prepared[i].statement);
	if (!sqlite3_get_autocommit(db->handle))
		history_script(db, "COMMIT");
	code = db->failed;
	db->failed = 0;
	if (code == 0)
		return 0;
	*cause = db->cause;
	/* After some failures SQLite has rolled back by itself. */
	if (!sqlite3_get_autocommit(db->handle))
		sqlite3_exec(db->handle, "ROLLBACK", NULL, NULL, NULL);
	return code;
}

void
history_disconnect(struct history_db *db)
{
	for (size_t i = 0; i < HISTORY_STATEMENTS; i++)
		sqlite3_finalize(db->prepared[i].statement);
	sqlite3_close(db->handle);
	memset(db, 0, sizeof(*db));
}
