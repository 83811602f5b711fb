/* SPDX-License-Identifier: BSD-3-Clause */
/* Describes a command's syntax, and looks up its keywords and options. */
#pragma once

#include <ctype.h>
#include <string.h>

#include "base/param.h"

#define OPTION_TABLES 3
#define COMMAND_VALUES_SIZE 2048

/* The program that owns the table defines this. */
struct invocation;

enum command_flag {
	COMMAND_CONFIGURES = 1 << 0, /* edits a draft of the configuration */
	COMMAND_ACQUIRES = 1 << 1,   /* needs a resource that may be refused, such as a port */
	COMMAND_SECRET = 1 << 2,     /* no error repeats any of its words */
	COMMAND_NEEDS_OPTION = 1 << 3,
	COMMAND_MAY_BLOCK = 1 << 4,   /* it may wait for a disk, so it takes its own locks */
	COMMAND_STOPS = 1 << 5,       /* it ends the program, so no error suggests it */
	COMMAND_TAKES_TOPIC = 1 << 6, /* its value is the rest of the line, and names a command */
};

/** Tables of these end with a row that has no syntax. */
struct command {
	/* Keywords are in lower case. Each upper-case word stands for the next row of params. */
	const char *syntax;
	const char *help;
	unsigned int flags;
	int (*run)(struct invocation *call);
	const struct param *params;

	/* These follow the syntax in any order, each as a keyword and its value. */
	const struct param *options[OPTION_TABLES];
	const void *data;     /* for a handler that serves several commands */
	const void *defaults; /* for the help: the values of options[0] that are not given */
};

#define COMMANDS_FOREACH(entry, tables)                                                            \
	for (const struct command *const *entry##_table = (tables); *entry##_table != NULL;        \
	     entry##_table++)                                                                      \
		for ((entry) = *entry##_table; (entry)->syntax != NULL; (entry)++)

struct token {
	char text[32];
	const struct param *param; /* NULL for a keyword */
};

/** Reads the token at a position in the syntax. Returns false past the last one. */
static inline bool
syntax_token(const struct command *command, unsigned int position, struct token *token)
{
	const struct param *param = command->params;
	const char *at = command->syntax;

	for (; position > 0 && at != NULL; position--) {
		param = isupper((unsigned char)*at) ? param + 1 : param;
		at = strchr(at, ' ');
		at = at != NULL ? at + 1 : NULL;
	}
	if (at == NULL)
		return false;
	snprintf(token->text, sizeof(token->text), "%.*s", (int)strcspn(at, " "), at);
	token->param = isupper((unsigned char)*at) ? param : NULL;
	return true;
}

/** Returns the option that has this keyword and sets the index of its table, or returns NULL. */
static inline const struct param *
syntax_option(const struct command *command, const char *keyword, unsigned int *table)
{
	for (*table = 0; *table < OPTION_TABLES && command->options[*table] != NULL; ++*table) {
		const struct param *option = params_find(command->options[*table], keyword);

		if (option != NULL)
			return option;
	}
	return NULL;
}

/** Tells whether a value and the word after it are a number and its unit, as in "1.5 us". */
static inline bool
syntax_has_unit(const struct param *param, const char *value, const char *next)
{
	return isdigit((unsigned char)value[0]) && param->type != &param_text &&
	       quantity_is_unit(next);
}
