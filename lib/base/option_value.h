/* SPDX-License-Identifier: BSD-3-Clause */
/* getopt takes any word for an option's value, so "--csv --json" would make a file "--json". */
#pragma once

#include <ctype.h>
#include <errno.h>
#include <getopt.h>

#include "base/cause.h"
#include "base/words.h"

/** "-" is a value, and so is a negative number such as "-7d" if it `may_be_negative`. */
static inline bool
option_value_is_forgotten(const char *word, bool may_be_negative)
{
	return word[0] == '-' && word[1] != '\0' &&
	       !(may_be_negative && isdigit((unsigned char)word[1]));
}

static inline int
option_value_refuse(const char *option, const char *word, struct cause *cause)
{
	return cause_set(cause, EINVAL, "%s needs a value, but '%s' looks like an option", option,
			 words_safe_to_echo(word));
}

/**
 * Call this after each getopt_long(). Returns -EINVAL and a cause if the value is a word of its own
 * that looks like an option. "-", "-7d" and a value after "=" pass.
 */
static inline int
option_value_check(char *const argv[], struct cause *cause)
{
	if (optarg == NULL || optarg != argv[optind - 1] ||
	    !option_value_is_forgotten(optarg, true))
		return 0;
	return option_value_refuse(argv[optind - 2], optarg, cause);
}
