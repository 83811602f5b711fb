/* SPDX-License-Identifier: BSD-3-Clause */
/* The self-test's command line. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct options {
	char **eal;
	int eal_count;
	const char **passed; /* the --iface and -e options, which go to dpdk-stamp */
	int passed_count;
	uint64_t duration_ns;
	uint64_t wait_ns;
	uint64_t cable_ns;
	uint64_t max_rate;
	uint64_t size; /* 0 for the least */
	bool json;
};

/** Returns -1 to go on, or else the exit status. The caller frees `passed` in either case. */
int options_parse(struct options *options, int argc, char **argv);
