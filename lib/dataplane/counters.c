/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/counters.h"

const struct counter_info counter_table[] = {
#define X(name, meaning) {#name, meaning, offsetof(struct counters, name)},
	COUNTERS(X)
#undef X
		{0},
};

void
counters_add(struct counters *total, const struct counters *more)
{
#define X(name, meaning) total->name += more->name;
	COUNTERS(X)
#undef X
	for (size_t drop = 0; drop < DROP_COUNT; drop++)
		total->dropped[drop] += more->dropped[drop];
	for (size_t ecn = 0; ecn < ECN_COUNT; ecn++)
		total->ecn_received[ecn] += more->ecn_received[ecn];
}
