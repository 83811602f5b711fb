/* SPDX-License-Identifier: BSD-3-Clause */
/* One table of commands serves the shell, the configuration file, -e and dpdk-stamp-cli. */
#pragma once

#include <stdalign.h>

#include "base/param.h"
#include "base/words.h"

#define OPTION_TABLES 2

/* The program that owns the table defines this. */
struct invocation;

enum command_flag {
	COMMAND_CONFIGURES = 1 << 0, /* edits a draft of the configuration */
	COMMAND_ACQUIRES = 1 << 1,   /* what it configures needs something that may be refused */
	COMMAND_SECRET = 1 << 2,     /* no error repeats any of its words */
	COMMAND_NEEDS_OPTION = 1 << 3,
};

/** Tables of these end with a row that has no syntax. */
struct command {
	const char
		*syntax; /* keywords in lower case; each other word stands for the next of params */
	const char *help;
	unsigned int flags;
	int (*run)(struct invocation *call);
	const struct param *params;
	const struct param
		*options[OPTION_TABLES]; /* keyword and value, in any order, at the end */
};

struct parsed_command {
	const struct command *command;          /* NULL for a blank line */
	uint64_t given[OPTION_TABLES];          /* a bit for each option */
	alignas(max_align_t) char values[2048]; /* the struct that the params describe; 0 if not
						   given */
	struct words words;
};

/** Finds a line's command among tables, which end in NULL, and reads its values. */
int command_parse(const struct command *const *tables, const char *line,
		  struct parsed_command *parsed, struct cause *cause);

/** Prints, one a line, the words that could finish the line's last word. */
void command_complete(const struct command *const *tables, const char *line, FILE *out);

/** Lists all commands, or explains those that start with the topic. False if there are none. */
bool command_help(const struct command *const *tables, const char *topic, FILE *out);
