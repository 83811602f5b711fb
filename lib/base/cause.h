/* SPDX-License-Identifier: BSD-3-Clause */
/* Why something failed, in words for the user. */
#pragma once

#include <stdbool.h>

#include "base/util.h"

struct cause {
	char text[512];
};

/** Writes the reason and returns -errnum, so that a caller can `return cause_set(...)`. */
#define cause_set(cause, errnum, ...) (cause_write(cause, __VA_ARGS__), -(errnum))

/**
 * Writes the reason. Control characters become '?', because a reason often quotes input and is
 * printed on a terminal.
 */
void cause_write(struct cause *cause, const char *format, ...) PRINTF_LIKE(2, 3);

/** Puts context such as "FILE:LINE: " before the reason. */
void cause_prepend(struct cause *cause, const char *format, ...) PRINTF_LIKE(2, 3);
