/* SPDX-License-Identifier: BSD-3-Clause */
#include "option_names.h"

#include <string.h>

/*
 * The options that each release added to the first. An abbreviation stands for the oldest option
 * that it fits, so that a new option never takes away one that a script may use.
 */
static const char *const additions[] = {
	"choices|paths",
	"max-loss|max-rtt|max-variation|numeric|tos",
};

static size_t
release_of(const struct param *row)
{
	size_t release = ARRAY_SIZE(additions);

	while (release > 0 && param_find_choice(additions[release - 1], row->name) < 0)
		release--;
	return release;
}

static bool
is_spelled(const char *name, const char *word, size_t length)
{
	return name != NULL && strncmp(name, word, length) == 0 && name[length] == '\0';
}

static void
list_candidates(const struct option_table *tables, const char *word, int length,
		struct cause *cause)
{
	const char *separator = "; it could be";

	cause_write(cause, "ambiguous option --%.*s", length, word);
	OPTIONS_FOREACH(table, row, tables) {
		if (strncmp(row->name, word, length) != 0)
			continue;

		const struct cause before = *cause;

		cause_write(cause, "%s%s --%s", before.text, separator, row->name);
		separator = ",";
	}
}

const struct param *
option_by_word(const struct option_table *tables, const char *word, struct cause *cause)
{
	const int length = strcspn(word, "=");
	const struct param *oldest = NULL;
	bool ambiguous = false;

	OPTIONS_FOREACH(table, row, tables) {
		/* An alias has no abbreviations, or --ds would no longer mean --dscp. */
		if (is_spelled(row->name, word, length) || is_spelled(row->alias, word, length))
			return row;
		if (length == 0 || strncmp(row->name, word, length) != 0)
			continue;
		if (oldest == NULL || release_of(row) < release_of(oldest)) {
			oldest = row;
			ambiguous = false;
		} else if (release_of(row) == release_of(oldest)) {
			ambiguous = true;
		}
	}
	if (oldest == NULL)
		cause_write(cause, "unknown option --%.*s; try --help", length, word);
	else if (ambiguous)
		list_candidates(tables, word, length, cause);
	return ambiguous ? NULL : oldest;
}
