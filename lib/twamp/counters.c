/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/counters.h"

#define NAME(id, name, help) [TWAMP_##id] = (name),

static const char *const names[TWAMP_COUNTERS] = {TWAMP_COUNTER_TABLE(NAME)};

const char *
twamp_counter_name(enum twamp_counter counter)
{
	return names[counter];
}
