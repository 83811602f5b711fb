/* SPDX-License-Identifier: BSD-3-Clause */
/* Keeps other people's text from acting on a terminal, or from starting a line of its own. */
#pragma once

#include <stddef.h>

/**
 * Returns the length of the character at the start of the text if it is safe to show. Returns 0 for
 * the end, a control character, a line separator, a change of direction, or what is not UTF-8.
 */
size_t text_printable_length(const char *text);

/** Replaces each octet that is not part of such a character by '?'. */
void text_make_printable(char *text);

/** Returns how many octets at the start of the text are UTF-8. */
size_t text_utf8_span(const char *text);

struct display_text {
	char text[4096];
};

/** Returns a copy that is safe to show. */
struct display_text text_for_display(const char *text);
