/* SPDX-License-Identifier: BSD-3-Clause */
/* One row for each option: its syntax, its range, its help and where its value goes. */
#pragma once

#include "base/quantity.h"
#include "options.h"

struct option_row {
	const char *name; /* NULL: the help is a heading */
	int letter;
	const char *argument;
	const char *help;
	int (*take)(const struct option_row *row, const char *text, struct options *options,
		    struct cause *cause);
	size_t offset;
	uint64_t least; /* also the value that a flag stores */
	uint64_t greatest;
	uint64_t given;
	uint16_t tlvs;
	bool sctp; /* --sctp takes it, whatever its heading says */
	enum quantity_kind kind;
	const char *needs;     /* another option, without which this one means nothing */
	const char *not_twamp; /* why TWAMP cannot take it, if that is not for want of TLVs */
	const char *not_sctp;  /* in a heading: why --sctp cannot take the options below */
};

extern const struct option_row option_rows[];
extern const size_t option_row_count;

/** Refuses options that do not go together. `seen` has a flag for each row. */
int option_rules_check(const struct options *options, const bool *seen, struct cause *cause);
