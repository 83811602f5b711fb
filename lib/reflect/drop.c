/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/drop.h"

static const struct {
	const char *name;
	const char *meaning;
} reasons[DROP_COUNT] = {
#define X(id, name, meaning) [DROP_##id] = {name, meaning},
	DROP_REASONS(X)
#undef X
};

const char *
drop_name(enum drop drop)
{
	return reasons[drop].name;
}

const char *
drop_meaning(enum drop drop)
{
	return reasons[drop].meaning;
}
