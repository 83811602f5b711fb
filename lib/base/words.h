/* SPDX-License-Identifier: BSD-3-Clause */
/* Splitting a command into words, and quoting one so that it survives that. */
#pragma once

#include <stdio.h>

#include "base/cause.h"

#define MAX_LINE 4096
#define MAX_WORDS 128

struct words {
	unsigned int count;
	const char *word[MAX_WORDS];
	char text[MAX_LINE + 1];
};

/**
 * White space separates words, except beside a comma. Quotes, single or double, keep text together;
 * in double quotes a backslash takes the next character as it is. # at the start of a word begins
 * a comment.
 */
int words_split(struct words *words, const char *line, struct cause *cause);

void words_print_quoted(FILE *out, const char *word);

/** Edit distance without regard to case; swapping two neighbours counts as one edit. */
unsigned int words_distance(const char *a, const char *b);

/** A word as an error may repeat it: a long one could be a misplaced key. */
const char *words_safe_to_echo(const char *word);
