/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads the command line by the tables of options, and prints the help from them. */
#pragma once

#include "options.h"

/** Returns 1 if the call only asked for help or the like, which has been printed; else 0 or
 * -EINVAL. */
int command_line_read(int argc, char **argv, const struct protocol *protocol,
		      struct options *options, struct cause *cause);
