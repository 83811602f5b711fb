/* SPDX-License-Identifier: BSD-3-Clause */
/* Finds the words that could finish a line, for Tab and for `?`. */
#pragma once

#include "base/json.h"
#include "base/table.h"
#include "shell/abbreviation.h"

#define MAX_OFFERS 100

struct name_table {
	const struct table *items; /* or NULL */
	size_t offset;             /* of the name in an item */
};

/** The source of the names that users have given, as a param's `names` asks for them. */
struct name_source {
	struct name_table (*find)(const void *context, const char *kind);
	const void *context;
};

struct offer {
	char text[256];
};

struct completion {
	int start;          /* of the unfinished word in the line */
	struct words words; /* the last is the unfinished one, and may be empty */
	struct expansion expansion;
	struct steps steps;

	size_t total; /* if there are more than MAX_OFFERS, the first and the last are kept */
	unsigned int count;
	bool is_folder; /* the latest offer is one, so the word goes on after it */
	struct offer offers[MAX_OFFERS];
	struct offer common; /* what all of them start with */
};

/** Returns false if nothing can be said, as in a comment. `names` may be NULL. */
bool completion_find(const struct command *const *tables, const struct name_source *names,
		     const char *line, struct completion *completion);

/** Tells whether the unfinished word may be the name of a file. */
bool completion_wants_file(const struct completion *completion);

/** Offers the files that could finish the line. The client does this, with its own rights. */
bool completion_find_files(const char *line, struct completion *completion);

/** Prints the offers one a line, unless the only one is a value that Tab must not pick. */
void completion_print(const struct completion *completion, FILE *out);

/** Prints what Tab puts in place of the unfinished word, or nothing if it can add nothing. */
void completion_print_replacement(const struct completion *completion, FILE *out);

/** Prints the offers in columns, for a person. */
void completion_print_columns(const struct completion *completion, FILE *out);

/** Returns what a function such as these prints, as a JSON string. */
json_t *completion_capture(void (*print)(const struct completion *, FILE *),
			   const struct completion *completion);

/** Sets what Tab needs: the number of "matches", the "replacement" and the "list". */
void completion_put_offers(const struct completion *completion, json_t *object);
