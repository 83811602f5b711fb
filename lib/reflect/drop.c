/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/drop.h"

#define NAME(id, name, meaning) [DROP_##id] = (name),

static const char *const names[DROP_COUNT] = {DROP_REASONS(NAME)};

const char *
drop_name(enum drop drop)
{
	return names[drop];
}
