/* SPDX-License-Identifier: BSD-3-Clause */
/* Reading a command's syntax. Private to lib/shell. */
#pragma once

#include <ctype.h>
#include <string.h>

#include "shell/command.h"

#define COMMANDS_FOREACH(entry, tables)                                                            \
	for (const struct command *const *table_ = (tables); *table_ != NULL; table_++)            \
		for ((entry) = *table_; (entry)->syntax != NULL; (entry)++)

struct token {
	char text[32];
	const struct param *param; /* NULL for a keyword */
};

/** The token at a position. False past the last. */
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

/** Finds an option by its keyword, and says in which table. */
static inline const struct param *
syntax_option(const struct command *command, const char *keyword, unsigned int *table)
{
	for (*table = 0; *table < OPTION_TABLES && command->options[*table] != NULL; ++*table)
		for (const struct param *option = command->options[*table]; option->name != NULL;
		     option++)
			if (strcasecmp(option->name, keyword) == 0)
				return option;
	return NULL;
}
