/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/counters.h"

#define NAME(id, name, help) [SCTP_##id] = (name),

static const char *const names[SCTP_COUNTERS] = {SCTP_EVENTS(NAME) SCTP_DROPS(NAME)};

const char *
sctp_counter_name(enum sctp_counter counter)
{
	return names[counter];
}
