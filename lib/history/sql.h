/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Short forms for running statements. After a failure they do nothing until history_conclude(), so
 * a transaction is checked once. HISTORY_UNKNOWN stands for NULL in both directions.
 */
#pragma once

#include <sqlite3.h>

#include "base/cause.h"
#include "history/records.h"

#define HISTORY_STATEMENTS 48

struct history_db {
	sqlite3 *handle;
	const char *path;
	int failed; /* SQLite's primary result code, or 0 */
	struct cause cause;
	struct {
		const char *sql;
		sqlite3_stmt *statement;
	} prepared[HISTORY_STATEMENTS];
};

/** Prepares a statement once, by the address of its text, and binds its first parameters. */
sqlite3_stmt *history_bind(struct history_db *db, const char *sql, const int64_t *values,
			   size_t count);

#define history_sql(db, sql, ...)                                                                  \
	history_bind(db, sql, (const int64_t[]){0, __VA_ARGS__} + 1,                               \
		     sizeof((const int64_t[]){0, __VA_ARGS__}) / sizeof(int64_t) - 1)

/** Binds a text that outlives the statement's run, and returns the statement. */
sqlite3_stmt *history_text(sqlite3_stmt *statement, int parameter, const char *text);

/** Reads the next row into `size` bytes, or returns false at the end. */
bool history_next(struct history_db *db, sqlite3_stmt *statement, int64_t *columns, size_t size);

/** Reads only the first row. */
bool history_first(struct history_db *db, sqlite3_stmt *statement, int64_t *columns, size_t size);

/** Runs a statement that returns no rows, and returns how many it changed. */
int history_change(struct history_db *db, sqlite3_stmt *statement);

#define history_get(db, value, ...)                                                                \
	history_first(db, history_sql(db, __VA_ARGS__), value, sizeof(int64_t))
#define history_do(db, ...) history_change(db, history_sql(db, __VA_ARGS__))

/** Runs several statements, and keeps none prepared. */
void history_script(struct history_db *db, const char *sql);

/** Commits, or rolls back after a failure. Returns 0, or SQLite's primary code and a cause. */
int history_conclude(struct history_db *db, struct cause *cause);

void history_disconnect(struct history_db *db);
