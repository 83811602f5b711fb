/* SPDX-License-Identifier: BSD-3-Clause */
/* The command line: [EAL options --] and then ours. */
#pragma once

#include "control/core/control.h"

struct options {
	char **eal; /* within argv */
	int eal_count;
	const char *ifaces[MAX_PORTS];
	size_t iface_count;
	struct sources sources; /* the caller frees its array of commands */
	bool interactive;
	bool check;
	bool verbose;
};

/**
 * Returns -1 if the program should run. Otherwise it has printed the help, the version or an error,
 * and returns the exit status.
 */
int options_parse(struct options *options, int argc, char **argv);
