/* SPDX-License-Identifier: BSD-3-Clause */
/* Numbers with units, as people type them. docs/values.md has the rules. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/cause.h"
#include "base/quantity_kind.h"

struct quantity_text {
	char text[40];
};

/**
 * Reads a value from least to greatest inclusive. Returns 0, or a cause and one of -EINVAL, -ERANGE
 * and -EILSEQ. The last is for a spelling that could be misread, and its cause gives a better one.
 */
int quantity_parse(enum quantity_kind kind, const char *text, uint64_t least, uint64_t greatest,
		   uint64_t *value, struct cause *cause);

/** Tells whether a word is a unit of any kind, so that "1.5 us" can be read as one value. */
bool quantity_is_unit(const char *word);

/** Formats a value in the largest unit that divides it, so that it parses back exactly. */
struct quantity_text quantity_format(enum quantity_kind kind, uint64_t value);
