/* SPDX-License-Identifier: BSD-3-Clause */
/* A command's result is JSON. These print it for people. */
#pragma once

#include <stdio.h>

#include "base/json.h"

/** Prints an object as a name and a value on each line, with nested objects indented. */
void render_fields(json_t *object, FILE *out);

/**
 * Prints an array of objects as a table. `columns` lists member names, separated by spaces. A table
 * that is wider than screen_columns() is wrapped or split, and loses nothing.
 */
void render_table(json_t *rows, const char *columns, FILE *out);
