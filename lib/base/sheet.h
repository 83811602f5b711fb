/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Reads a CSV file as people and spreadsheets save it: with commas, semicolons or tabs, in UTF-8,
 * UTF-16 or Windows-1252, with a title above the header and with empty rows.
 *
 * Text is UTF-8 without white space around it, and stays valid until sheet_close(). A cell may
 * hold line breaks and other control characters. Causes start with "FILE:LINE: ", or with "FILE: "
 * if they are about the whole file.
 */
#pragma once

#include <stddef.h>

#include "base/cause.h"

#define SHEET_MAX_BYTES ((size_t)64 << 20)
#define SHEET_MAX_COLUMNS 64

struct sheet;

/**
 * Reads the whole file, which may block. The header is the first row that has all the `required`
 * headings, in any letter case. That list ends with NULL. Returns NULL and a cause on failure.
 */
struct sheet *sheet_open(const char *path, const char *const required[], struct cause *cause);

/** Returns the number of columns. Those without a heading are left out. */
size_t sheet_columns(const struct sheet *sheet);

/** Returns a column's heading, as it was written. It is never empty. */
const char *sheet_heading(const struct sheet *sheet, size_t column);

/** Returns the column with this heading in any letter case, or -1. */
int sheet_find(const struct sheet *sheet, const char *heading);

/**
 * Moves to the next row that is neither empty nor a copy of the header. Returns 1, 0 at the end, or
 * -EINVAL and a cause.
 */
int sheet_next(struct sheet *sheet, struct cause *cause);

/** Returns a cell of the current row, or "" if the row has none there. */
const char *sheet_cell(const struct sheet *sheet, size_t column);

/** Returns the line on which the current row starts. Before sheet_next(), that is the header. */
unsigned int sheet_line(const struct sheet *sheet);

/** Frees the sheet, which may be NULL. */
void sheet_close(struct sheet *sheet);
