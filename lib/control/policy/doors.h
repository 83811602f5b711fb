/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Warns of doors that a peer rule opens unnoticed. A rule inherits nothing, so one that only sets a
 * rate also lifts the `access`, the keys and the allowed modes of the rule that it overrides.
 * A rule that names such a setting itself is taken to mean it.
 */
#pragma once

#include <stdio.h>

#include "reflect/rules.h"

/** Prints the warnings about a rule that has just been put. `given` has the settings just typed. */
void doors_check_change(const struct rules *rules, const struct peer *peer, bool is_new,
			uint64_t given, FILE *out);

/** Prints the warnings that the rules draw only since one was removed from `before`. */
void doors_check_removal(const struct rules *before, const struct rules *rules,
			 const struct peer *removed, FILE *out);

/** Logs the warnings about all rules. */
void doors_check_all(const struct rules *rules);
