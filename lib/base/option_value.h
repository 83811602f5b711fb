/* SPDX-License-Identifier: BSD-3-Clause */
/* getopt takes any word for an option's value, so "--csv --json" would make a file "--json". */
#pragma once

#include <ctype.h>
#include <errno.h>
#include <getopt.h>

#include "base/cause.h"
#include "base/words.h"

/**
 * Call this after each getopt_long(). Returns -EINVAL and a cause if the value is a word of its own
 * that looks like an option. "-", "-7d" and a value after "=" pass.
 */
static inline int
option_value_check(char *const argv[], struct cause *cause)
{
	if (optarg == NULL || optarg != argv[optind - 1] || optarg[0] != '-' ||
	    (optarg[1] != '-' && !isalpha((unsigned char)optarg[1])))
		return 0;
	return cause_set(cause, EINVAL, "%s needs a value, but '%s' looks like an option",
			 argv[optind - 2], words_safe_to_echo(optarg));
}
