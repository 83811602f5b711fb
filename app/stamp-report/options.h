/* SPDX-License-Identifier: BSD-3-Clause */
/* The command line. */
#pragma once

#include <jansson.h>

#include "period.h"

struct options {
	struct period period;
	bool json;
	const char *csv;
	const char *html;
	const char **sites;  /* patterns; each of these lists ends with NULL */
	const char **labels; /* KEY=PATTERN */
	char **histories;
};

/** Returns 0, 1 if it has printed the help or the version, or a negative errno and a cause. */
int options_parse(struct options *options, int argc, char **argv, struct cause *cause);
void options_free(struct options *options);

/** Tells whether --site and --label leave a sender in the report. */
bool options_select(const struct options *options, const char *name, json_t *labels);

/** Counts the outputs that go to standard output in place of the table. */
int options_on_stdout(const struct options *options);
