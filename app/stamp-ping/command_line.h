/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads the command line by the tables of options, and prints the help from them. */
#pragma once

#include "options.h"

/**
 * Fills in the options. Returns 0 to run, -EINVAL and a cause, or 1 if it has printed the help, the
 * version or an option's choices and there is nothing more to do.
 */
int command_line_read(int argc, char **argv, const struct protocol *protocol,
		      struct options *options, struct cause *cause);
