/* SPDX-License-Identifier: BSD-3-Clause */
/* Each test works in a folder of its own, on the file PATH. */
#pragma once

#include <criterion/criterion.h>

#include "history/row.h"
#include "history/writer.h"

#define PATH "history.db"
#define MINUTE (60 * NS_PER_S)
#define DAY (24 * HISTORY_HOUR)
#define T0 (1797638400 * NS_PER_S) /* 2026-12-19T00:00:00Z */

void enter_folder(void);
void remove_folder(void);

struct history_writer *open_writer(void);

/** A minute without loss, with delays such as a wide-area path has. */
struct history_interval minute_at(int64_t start);
void put_minute(struct history_writer *writer, const char *sender, int64_t start);
void put_event(struct history_writer *writer, const char *sender, enum history_event_kind kind,
	       int64_t at);

/** Returns a query's rows as in "1|a 2|NULL". The text lasts until the next call. */
const char *ask(const char *sql);
#define expect_rows(sql, rows) cr_expect_str_eq(ask(sql), rows)

/** Runs statements on PATH as another program would. */
void run_sql(const char *sql);

int64_t size_of(const char *path);

/** Waits for the writer's thread to bring about a condition on `status`. */
#define await_status(writer, condition)                                                            \
	for (struct history_status status = history_writer_status(writer); !(condition);           \
	     status = next_status(writer))                                                         \
	continue

struct history_status next_status(struct history_writer *writer);
