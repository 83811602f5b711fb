/* SPDX-License-Identifier: BSD-3-Clause */
/* Fits text to the terminal of the person who will read it. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

/** Returns the width of the terminal that a descriptor is open on, or 0 if it is not one. */
int screen_measure(int fd);

/**
 * Sets the width that this thread's output must fit, or 0 for output that goes to a program. Each
 * command runs in a thread of its own, so its handler need not pass the width on.
 */
void screen_set_columns(int columns);
int screen_columns(void);

/** Tells whether a line of so many columns fits. Any line fits output that goes to a program. */
static inline bool
screen_fits(int width)
{
	return screen_columns() == 0 || width <= screen_columns();
}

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

/**
 * Prints a label and a text, folded to `columns` unless that is 0. A 'quoted command' is kept on
 * one line, so that it can be copied.
 */
void screen_print_advice(const char *label, const char *text, int indent, int columns, FILE *out);

/** Does the same with further lines under the first, and for 80 columns if there is no terminal. */
void screen_print_labelled(const char *label, const char *text, FILE *out);

struct screen_prose {
	FILE *out;
	FILE *draft;
	char *text;
	size_t size;
};

/** Returns a stream for whole lines of prose, which screen_end_prose() folds into `out`. */
FILE *screen_begin_prose(struct screen_prose *prose, FILE *out);
void screen_end_prose(struct screen_prose *prose);
