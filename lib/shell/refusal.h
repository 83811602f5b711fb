/* SPDX-License-Identifier: BSD-3-Clause */
/* Explains why words are not a command. */
#pragma once

#include "base/words.h"
#include "shell/syntax.h"

/**
 * Names the first word that is wrong or missing, with the valid ones, or with the one that was
 * plainly meant. Returns -EINVAL.
 */
int refuse_words(const struct command *const *tables, const struct words *words,
		 struct cause *cause);
