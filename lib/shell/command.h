/* SPDX-License-Identifier: BSD-3-Clause */
/* Parses a command from the shell, the configuration file, -e or dpdk-stamp-cli. */
#pragma once

#include <stdalign.h>

#include "base/words.h"
#include "shell/syntax.h"

struct parsed_command {
	const struct command *command;   /* NULL for a blank line */
	uint64_t given[OPTION_TABLES];   /* a bit for each option */
	uint64_t aliased[OPTION_TABLES]; /* a bit for each that was given by its alias */

	/* This holds the struct that the params describe. Options not given are preset or 0. */
	alignas(max_align_t) char values[COMMAND_VALUES_SIZE];
	struct words words;
};

/**
 * Finds a line's command in a NULL-terminated list of tables, and reads its values. Returns 0, or a
 * negative errno and a cause. Every word must be whole; abbreviation.h is for lines that are typed.
 */
int command_parse(const struct command *const *tables, const char *line,
		  struct parsed_command *parsed, struct cause *cause);
