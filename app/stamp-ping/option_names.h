/* SPDX-License-Identifier: BSD-3-Clause */
/* Finds the long option that a word stands for. */
#pragma once

#include "option_table.h"

/**
 * Takes a word without its dashes, up to any '='. It may be a name, an alias or an abbreviation.
 * Returns NULL and a cause if it stands for no option, or for several.
 */
const struct param *option_by_word(const struct option_table *tables, const char *word,
				   struct cause *cause);
