/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A counter is described once, in a list of X(ID, "name", "meaning") beside the code that counts.
 * The list gives an enum, by which the code indexes an array of uint64_t, and a table, from which
 * the shell, telemetry, the metrics and the manual all take its name and meaning.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

/** A table of these ends with a row that has no name. */
struct counter {
	unsigned int id;
	const char *name;
	const char *meaning;
};

#define COUNTER_ID(id, name, meaning) id,
#define COUNTER_ROW(id, name, meaning) {id, name, meaning},
/* clang-format off */
#define COUNTER_TABLE(LIST) {LIST(COUNTER_ROW) {0}}
/* clang-format on */

/* The loop declares `row`. */
#define COUNTERS_FOREACH(row, table)                                                               \
	for (const struct counter *(row) = (table); (row)->name != NULL; (row)++)

/** Returns the table's row for an ID, which must be in it. */
static inline const struct counter *
counter_find(const struct counter *table, unsigned int id)
{
	while (table->id != id)
		table++;
	return table;
}

/** Adds each of the table's counters in `more` to the same one in `total`. */
static inline void
counters_add(const struct counter *table, uint64_t *total, const uint64_t *more)
{
	COUNTERS_FOREACH(counter, table)
		total[counter->id] += more[counter->id];
}
