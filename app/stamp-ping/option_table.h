/* SPDX-License-Identifier: BSD-3-Clause */
/* The tables of stamp-ping's options: the probe's, its own, and those of one further protocol. */
#pragma once

#include "options.h"

enum option_group {
	GROUP_ADDRESSES,
	GROUP_PROBE,
	GROUP_PING,
	GROUP_STAMP_AND_TWAMP,
	GROUP_PROTOCOL,
	GROUP_RUN,
	OPTION_GROUPS,
};

struct option_table {
	const struct param *params;
	void *values;
	uint64_t given;
};

/** Fills in the tables, in the order of the help, and gives every value its default. */
void option_tables_init(struct option_table tables[OPTION_GROUPS], struct options *options,
			const struct protocol *protocol);

/* The loop declares `table` and `row`. */
#define OPTIONS_FOREACH(table, row, tables)                                                        \
	for (typeof (&(tables)[0])(table) = (tables); (table) < (tables) + OPTION_GROUPS;          \
	     (table)++)                                                                            \
		PARAMS_FOREACH(row, (table)->params)

static inline bool
option_is_given(const struct option_table *table, const struct param *row)
{
	return table->given & params_bit(table->params, row);
}
