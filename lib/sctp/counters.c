/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/counters.h"

#define ROW(id, name, help) [SCTP_##id] = {name, help},

static const struct {
	const char *name;
	const char *help;
} rows[SCTP_COUNTERS] = {SCTP_EVENTS(ROW) SCTP_DROPS(ROW)};

const char *
sctp_counter_name(enum sctp_counter counter)
{
	return rows[counter].name;
}

const char *
sctp_counter_help(enum sctp_counter counter)
{
	return rows[counter].help;
}
