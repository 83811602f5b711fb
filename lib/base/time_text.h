/* SPDX-License-Identifier: BSD-3-Clause */
/* Times for people, in a unit that suits their size. */
#pragma once

#include "base/json.h"

struct time_text {
	char text[32];
};

struct time_text time_format(int64_t ns);

/** Formats a member that is a time, or gives "-" if the object lacks it. */
struct time_text time_member(const json_t *object, const char *key);
