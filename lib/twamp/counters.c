/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/counters.h"

#define ROW(id, name, help) {name, help},

static const struct {
	const char *name;
	const char *help;
} counters[] = {TWAMP_COUNTER_TABLE(ROW)};

const char *
twamp_counter_name(enum twamp_counter counter)
{
	return counters[counter].name;
}

const char *
twamp_counter_help(enum twamp_counter counter)
{
	return counters[counter].help;
}
