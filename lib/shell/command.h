/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads a command. One table of commands serves the shell, the configuration file, -e and
 * dpdk-stamp-cli. */
#pragma once

#include <stdalign.h>

#include "base/words.h"
#include "shell/syntax.h"

struct parsed_command {
	const struct command *command;   /* NULL for a blank line */
	uint64_t given[OPTION_TABLES];   /* a bit for each option */
	uint64_t aliased[OPTION_TABLES]; /* the same, for those that were given by their alias */

	/* The struct that the params describe. What is not given has its preset, or is 0. */
	alignas(max_align_t) char values[2048];
	struct words words;
};

/** Finds a line's command among tables, which end in NULL, and reads its values. */
int command_parse(const struct command *const *tables, const char *line,
		  struct parsed_command *parsed, struct cause *cause);
