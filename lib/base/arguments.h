/* SPDX-License-Identifier: BSD-3-Clause */
/* The command line of a program that takes DPDK's options, then "--", and then its own. */
#pragma once

#include <string.h>

/**
 * Returns how many arguments come before the first "--", or 0 if there is none. It skips them, so
 * that getopt() takes the "--" for the program's name and starts at the program's own options.
 */
static inline int
arguments_skip_eal(int *argc, char ***argv)
{
	for (int i = 1; i < *argc; i++) {
		if (strcmp((*argv)[i], "--") == 0) {
			*argc -= i;
			*argv += i;
			return i - 1;
		}
	}
	return 0;
}
