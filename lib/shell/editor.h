/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads lines from a terminal, with editing, history, Tab and `?`. */
#pragma once

#include <stdbool.h>
#include <sys/un.h>

struct editor;

/**
 * Takes over the terminal on standard input. With `shield`, no key sends a signal until it is
 * closed, since that would stop or suspend the reflector. Returns NULL if memory runs out.
 */
struct editor *editor_open(const struct sockaddr_un *server, bool shield);
void editor_close(struct editor *editor);

/**
 * Returns the next line, which lasts until the next call. It is empty after Ctrl-C, and NULL after
 * Ctrl-D or a hang-up.
 */
const char *editor_read(struct editor *editor, const char *prompt);

/** Adds a line to the history, and to its file. */
void editor_remember(struct editor *editor, const char *line);
