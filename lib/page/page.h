/* SPDX-License-Identifier: BSD-3-Clause */
/* What the programs' self-contained HTML pages have in common. */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "base/util.h"

/** Begins the style for a dark screen. */
#define PAGE_DARK "@media screen and (prefers-color-scheme:dark)"

/** Writes the head, with more style after the common one, up to and including <title>. */
void page_begin(FILE *out, const char *style);

/** Writes text so that it stays text, in an element or in a quoted attribute. */
void page_write_text(FILE *out, const char *text);

/** Writes <tag attributes>, the formatted text, and </tag>. `tag` is markup; the text is not. */
PRINTF_LIKE(3, 4) void page_element(FILE *out, const char *tag, const char *format, ...);

/** Writes a name and its value, inside a <dl>. */
#define page_fact(out, name, ...)                                                                  \
	(page_element(out, "dt", "%s", name), page_element(out, "dd", __VA_ARGS__))

/** Writes a fact that is a time: in UTC, and also in the local zone if that differs. */
void page_time_fact(FILE *out, const char *name, int64_t utc);

/**
 * Begins a table whose headings are separated by bars. On a narrow screen each row becomes a block
 * of labelled values, so that no column is off the edge. A row's first cell must be a <th>.
 */
void page_table_begin(FILE *out, const char *attributes, const char *headings);
