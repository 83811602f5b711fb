/* SPDX-License-Identifier: BSD-3-Clause */
/* Decides which flows are slower than the others, lose more, or have their marks rewritten. */
#pragma once

#include "sender/paths_flow.h"

/** Returns the object that docs/diagnosis.md describes. */
json_t *paths_compare(const struct paths_flow *flows, size_t count);
