/* SPDX-License-Identifier: BSD-3-Clause */
/* Fits text to the terminal of the person who will read it. */
#pragma once

#include <stdio.h>

/** Returns the width of the terminal that a descriptor is open on, or 0 if it is not one. */
int screen_measure(int fd);

/**
 * Sets the width that this thread's output must fit, or 0 for output that goes to a program. Each
 * command runs in a thread of its own, so its handler need not pass the width on.
 */
void screen_set_columns(int columns);
int screen_columns(void);

/** Returns how many columns the first `length` octets of a UTF-8 text take. */
int screen_width(const char *text, size_t length);

/**
 * Returns how many octets of the text go on a line of `room` columns, and sets where the next line
 * starts. It breaks at a space or after a comma if it can, and takes at least one character.
 */
size_t screen_break(const char *text, int room, const char **rest);

/** Finishes a line that has `used` columns with the text. Further lines are indented. */
void screen_print(const char *text, int used, int indent, FILE *out);

/** Prints a name, and a text that starts at a column, or `gap` spaces after a longer name. */
void screen_print_entry(const char *name, int column, int gap, const char *text, FILE *out);
