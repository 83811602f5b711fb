/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Spells out the shortened words of a line that a person has typed. Files and scripts never come
 * here: a prefix that is unambiguous today may stop being so when a command is added.
 */
#pragma once

#include "shell/steps.h"

/** Holds the full words. Those that were left as they are stay empty. */
struct expansion {
	struct token full[MAX_WORDS];
};

/** Points each of the first `count` words that is an unambiguous prefix at its full word. */
void abbreviations_expand(const struct command *const *tables, struct words *words,
			  unsigned int count, struct expansion *expansion);

/** Tells whether a value lifts a restriction, and so must always be typed in full. */
bool abbreviation_is_barred(const char *value);

/** Copies the next of the words between bars, and returns the rest, or NULL after the last. */
const char *choices_next(const char *choices, struct token *choice);
