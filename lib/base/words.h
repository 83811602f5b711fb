/* SPDX-License-Identifier: BSD-3-Clause */
/* Splits a command into words, and quotes a word so that it is read back as one. */
#pragma once

#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "base/cause.h"

#define MAX_LINE 4096
#define MAX_WORDS 128

struct words {
	unsigned int count;
	bool has_octets; /* some were written as \x{NN} */
	const char *word[MAX_WORDS];
	char text[MAX_LINE + 1];
};

/**
 * Splits a line at white space, except beside a comma. Single or double quotes keep text together,
 * and in double quotes a backslash escapes the next character, and \x{NN} is an octet in hex. A #
 * at the start of a word begins a comment. Returns 0, -E2BIG or -EINVAL.
 */
int words_split(struct words *words, const char *line, struct cause *cause);

/**
 * Splits a line that is still being typed, so that its last word may have an open quote. That word
 * is empty if the line ends in a space. Returns its offset in the line, or -1 if the line ends in a
 * comment or is too long.
 */
int words_split_unfinished(struct words *words, const char *line);

/** Tells whether a text starts with a prefix, ignoring case. */
static inline bool
words_start_with(const char *text, const char *prefix)
{
	return strncasecmp(text, prefix, strlen(prefix)) == 0;
}

/** Prints a word so that it is safe to show, and so that words_split() gives it back. */
void words_print_quoted(FILE *out, const char *word);

/** Returns the edit distance, ignoring case. Swapping two neighbours counts as one edit. */
unsigned int words_distance(const char *a, const char *b);

/** Returns the word for an error message, or "..." if it is long enough to be a misplaced key. */
const char *words_safe_to_echo(const char *word);
