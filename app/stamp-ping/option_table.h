/* SPDX-License-Identifier: BSD-3-Clause */
/* One row for each option: its syntax, its range, its help and where its value goes. */
#pragma once

#include "options.h"
#include "text/quantity.h"

struct option_row {
	const char *name; /* NULL: the help is a heading */
	char letter;
	const char *argument;
	const char *help;
	int (*take)(const struct option_row *row, const char *text, struct options *options,
		    struct cause *cause);
	size_t offset;
	uint64_t least; /* also the value that a flag stores */
	uint64_t greatest;
	uint64_t given;
	uint32_t tlvs;
	enum quantity_kind kind;
};

extern const struct option_row option_rows[];
extern const size_t option_row_count;
