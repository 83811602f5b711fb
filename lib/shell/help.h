/* SPDX-License-Identifier: BSD-3-Clause */
/* `help` and `?`, both read from the command table. */
#pragma once

#include "shell/complete.h"

/**
 * Lists all commands if the topic is empty. Otherwise it explains the commands or the settings that
 * the topic's words name. Returns -ENOENT and a cause if there are none.
 */
int command_help(const struct command *const *tables, const char *topic, FILE *out,
		 struct cause *cause);

/** Explains what may come next in an unfinished line. Returns false if nothing may. */
bool help_next(const struct command *const *tables, const struct completion *completion, FILE *out);
