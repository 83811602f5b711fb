/* SPDX-License-Identifier: BSD-3-Clause */
/* The units of each kind of quantity, and how their names may be spelled. For quantity.c. */
#pragma once

#include <stdint.h>

#include "base/quantity_kind.h"

enum unit_spelling {
	UNIT_ANY_CASE,
	UNIT_PRINTED,   /* in any case too, and it is what we write */
	UNIT_EXACT,     /* its letter case tells bits from bytes */
	UNIT_AMBIGUOUS, /* in this letter case it is used for bits and for bytes */
};

struct unit {
	const char *name;
	uint64_t scale;
	enum unit_spelling spelling;
	const char *as_bits; /* with as_bytes, the plain names for an ambiguous one */
	const char *as_bytes;
};

struct unit_kind {
	const char *what;         /* such as "a time" */
	const char *advice;       /* for a number whose unit is wrong or missing */
	const struct unit *units; /* the last has no name */
};

extern const struct unit_kind unit_kinds[QUANTITY_PERCENT + 1];

/** Returns the unit of this kind that has the name, or NULL. A bare number's unit is "". */
const struct unit *unit_find(enum quantity_kind kind, const char *name);
