/* SPDX-License-Identifier: BSD-3-Clause */
/* The tables of a history file, which docs/history.md describes. */
#pragma once

#include <sqlite3.h>

#include "base/cause.h"

#define HISTORY_APPLICATION_ID 0x53544d50 /* "STMP" */
#define HISTORY_VERSION 1

/** The statements that make the tables. */
extern const char history_schema[];

/** Returns 0 if a file with these two numbers in its header is a history that we can use. */
int history_check_version(const char *path, int64_t application_id, int64_t version,
			  struct cause *cause);

/** The same for an open file. Returns -EINVAL if it is not, and -EIO if it cannot be read. */
int history_check(sqlite3 *db, const char *path, struct cause *cause);

/** Opens a file by its plain name, for one thread at a time. Returns as sqlite3_open_v2() does. */
int history_connect(const char *path, int flags, sqlite3 **db);

/**
 * Opens a history for reading, also while it is being written. Returns NULL and a cause on failure.
 * Put several queries between BEGIN and COMMIT to see one state, and end with sqlite3_close().
 */
sqlite3 *history_open_for_reading(const char *path, struct cause *cause);

/** Writes the connection's last error as the cause, and returns -EIO. */
int history_failure(sqlite3 *db, const char *path, struct cause *cause);
