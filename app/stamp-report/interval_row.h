/* SPDX-License-Identifier: BSD-3-Clause */
/* A row of a history's `intervals` table. */
#pragma once

#include <sqlite3.h>

#include "figures.h"
#include "period.h"

/** Selects the sender and then the rest, in the order of time, for starts from ?1 and before ?2. */
extern const char interval_query[];

/** Returns the row's period. Values that cannot be true are brought into range. */
struct period interval_read(sqlite3_stmt *row, struct figures *figures);

/** Returns the end of an interval. */
int64_t interval_end(int64_t start, int64_t length);
