/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The description of an option: its name, kind, range, default and help. One row serves the parser,
 * the help, completion, the manual, and printing the value back.
 */
#pragma once

#include <stddef.h>
#include <stdio.h>

#include "base/quantity.h"

#define PARAM_LONGEST_ITEM 64

struct param;

struct param_type {
	/**
	 * Reads text into a zeroed field, which may keep a pointer to the text. If this is NULL,
	 * the option is a flag, which takes no value.
	 */
	int (*parse)(const struct param *param, const char *text, void *field, struct cause *cause);
	void (*print)(const struct param *param, const void *field, FILE *out);
};

/** A table of these has at most 64 rows, and then one that has no name. */
struct param {
	const char *name;
	const struct param_type *type;
	size_t offset;
	size_t size;
	const char *help;
	enum quantity_kind kind; /* with least and greatest, for param_quantity */
	char letter;             /* its short form on a command line, or 0 */
	bool near_whole;         /* a percentage near 100, for which 0.999 is probably a fraction */
	uint16_t tag;            /* for the owner of the table */
	uint64_t least;          /* also what a flag stores, if that is not 1 */
	uint64_t greatest;
	const char *choices;  /* words between bars: param_choice's values, and hints for others */
	const char *names;    /* for completion: the kind of thing that it names, such as "key" */
	const char *preset;   /* the default, as a user would type it; NULL if it is zero */
	const char *alias;    /* an older spelling, which is accepted but not shown */
	const char *argument; /* what stands for its value in the help, such as TIME */
	const char *heading;  /* in the help, over this row and those after it */
	const char *needs;    /* another row of the table, without which this one means nothing */
};

/* The loop declares `row`. */
#define PARAMS_FOREACH(row, table)                                                                 \
	for (const struct param *(row) = (table); (row)->name != NULL; (row)++)

#define PARAM_FIELD(type, member) offsetof(type, member), sizeof(((type *)0)->member)

extern const struct param_type param_quantity; /* an integer of any size */
extern const struct param_type param_choice;   /* an integer: least plus the word's position */
extern const struct param_type param_flag;     /* an integer, or nothing if its size is 0 */
extern const struct param_type param_text;     /* a const char *, valid during the command */
extern const struct param_type param_name;     /* a char array: letters, digits, '.', '_', '-' */

/** Reads one option into its field of `values`. The text is ignored if it takes no value. */
int param_read(const struct param *param, const char *text, void *values, struct cause *cause);

/** Returns the row with this name or alias, in any letter case, or NULL. */
const struct param *params_find(const struct param *params, const char *name);

/** Returns a row's bit in a set of given options. */
static inline uint64_t
params_bit(const struct param *params, const struct param *row)
{
	return UINT64_C(1) << (row - params);
}

/**
 * Returns -EINVAL if an option is given without the one that it needs. `dashes` goes before their
 * names in the cause.
 */
int params_check_needs(const struct param *params, uint64_t given, const char *dashes,
		       struct cause *cause);

/** Gives each field that has a preset its value. */
void params_preset(const struct param *params, void *values);

/** Returns the position of a word among choices that are separated by bars, or -1. */
int param_find_choice(const char *choices, const char *word);

/** Calls `each` for the items of a comma-separated list, until one fails. */
int param_parse_list(const char *text,
		     int (*each)(const char *item, void *field, struct cause *cause), void *field,
		     struct cause *cause);

/** Prints " name value", or " name" for a flag. */
void param_print(const struct param *param, const char *name, const void *values, FILE *out);

/** Prints " name value" for each row that has its bit in `given`. */
void params_print(const struct param *params, uint64_t given, const void *values, FILE *out);

/** Copies the fields of the rows that have their bit in `given`. */
void params_merge(const struct param *params, uint64_t given, const void *from, void *to);

/** Tells whether every field of the table has the same bytes in both structs. */
bool params_equal(const struct param *params, const void *a, const void *b);

/** Returns a bit for each row whose field is not all zero. */
uint64_t params_nonzero(const struct param *params, const void *values);
