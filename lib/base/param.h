/* SPDX-License-Identifier: BSD-3-Clause */
/* A command's value: how it is read into a field of a struct, and how it is printed back. */
#pragma once

#include <stddef.h>
#include <stdio.h>

#include "base/quantity.h"

#define PARAM_LONGEST_ITEM 64

struct param;

struct param_type {
	/** The text outlives the command's run. NULL: the keyword takes no value, and sets a bool.
	 */
	int (*parse)(const struct param *param, const char *text, void *field, struct cause *cause);
	void (*print)(const struct param *param, const void *field, FILE *out);
};

/** Tables of these end with a row that has no name, and have at most 64 others. */
struct param {
	const char *name;
	const struct param_type *type;
	size_t offset;
	size_t size;
	const char *help;
	enum quantity_kind kind; /* with least and greatest, for param_quantity */
	uint64_t least;
	uint64_t greatest;
	const char *choices; /* words between bars: param_choice's values, and hints for others */
};

#define PARAM_FIELD(type, member) offsetof(type, member), sizeof(((type *)0)->member)

extern const struct param_type param_quantity; /* into an integer of any size */
extern const struct param_type param_choice;   /* the same: least plus the word's position */
extern const struct param_type param_flag;
extern const struct param_type param_text; /* a const char *, valid during the command */
extern const struct param_type param_name; /* a char array: letters, digits, '.', '_', '-' */

/** The position of a word among choices, or -1. */
int param_find_choice(const char *choices, const char *word);

/** Calls `each` for the items of a comma-separated list, until one fails. */
int param_parse_list(const char *text,
		     int (*each)(const char *item, void *field, struct cause *cause), void *field,
		     struct cause *cause);

/** Prints " name value" for each row that has its bit in `given`. */
void params_print(const struct param *params, uint64_t given, const void *values, FILE *out);

/** Copies the fields of the rows that have their bit in `given`. */
void params_merge(const struct param *params, uint64_t given, const void *from, void *to);

bool params_equal(const struct param *params, const void *a, const void *b);

/** A bit for each row whose field is not all zero. */
uint64_t params_nonzero(const struct param *params, const void *values);
