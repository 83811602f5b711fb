/* SPDX-License-Identifier: BSD-3-Clause */
/* Help and completion, both read from the command table. */
#pragma once

#include "shell/syntax.h"

/** Prints, one a line, the words that could finish the line's last word. */
void command_complete(const struct command *const *tables, const char *line, FILE *out);

/**
 * Lists all commands if the topic is empty, or else explains those that start with it. Returns
 * false if there are none.
 */
bool command_help(const struct command *const *tables, const char *topic, FILE *out);
