/* SPDX-License-Identifier: BSD-3-Clause */
/* Writes lines to a file, a pipe or a terminal. A write that fails leaves no half line in a file.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct sink {
	int fd;
	bool is_regular;
	bool is_terminal;
	bool has_old_content; /* which the first write replaces */
	bool was_full;
};

struct sink sink_make(int fd, bool replaces);

/**
 * Writes some of the text, and may block. Returns 0 or a negative errno, and in either case how
 * many octets were kept. The write that replaces a file's content does so whole or not at all.
 */
int sink_write(struct sink *sink, const char *text, size_t length, size_t *written);

/** Tells whether a write that failed with this errno may succeed later. */
bool sink_may_recover(const struct sink *sink, int error);
