/* SPDX-License-Identifier: BSD-3-Clause */
/* What people type from habit, on a router or in testpmd, and what does that job here. */
#pragma once

#include "base/words.h"

/** Returns advice on words that are no command here, or NULL. The first `known` are keywords of
 * ours. */
const char *habit_advice(const struct words *words, unsigned int known);
