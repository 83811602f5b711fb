/* SPDX-License-Identifier: BSD-3-Clause */
/* Follows words through the command tables, to find their command or what may come next. */
#pragma once

#include "base/words.h"
#include "shell/syntax.h"

#define MAX_STEPS 256

enum step_kind {
	STEP_KEYWORD,
	STEP_OPTION,
	STEP_VALUE,
	STEP_END, /* the words are a whole command */
};

struct step {
	enum step_kind kind;
	struct token token;            /* it has a param for an option and for a value */
	unsigned int position;         /* how many tokens of the syntax come before it */
	const struct command *command; /* of those that share the step, the shortest */
};

/** Each step is listed once, in the order of the tables. */
struct steps {
	unsigned int count;
	bool secret;   /* the words may be of a COMMAND_SECRET */
	bool has_unit; /* the next word is the unit of the number before it */
	struct step step[MAX_STEPS];
};

/* The loop declares `each`. */
#define STEPS_FOREACH(each, steps)                                                                 \
	for (const struct step *(each) = (steps)->step; (each) < (steps)->step + (steps)->count;   \
	     (each)++)

/** Returns the command that has all of its keywords in the words, or NULL. */
const struct command *steps_command(const struct command *const *tables, const struct words *words);

/** Lists what may follow the first `count` words. */
void steps_after(const struct command *const *tables, const struct words *words, unsigned int count,
		 struct steps *steps);

/** Returns the first step of a kind, or NULL. */
const struct step *steps_find(const struct steps *steps, enum step_kind kind);

/** Tells whether a word is one of the keywords or options, in full. */
bool steps_have(const struct steps *steps, const char *word);

/** Keeps only the keywords and options that start with a prefix. */
void steps_narrow(struct steps *steps, const char *prefix);

/** Puts the steps into alphabetical order, with values first and the end last. */
void steps_sort(struct steps *steps);
