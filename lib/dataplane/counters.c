/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/counters.h"

const struct counter event_counters[] = COUNTER_TABLE(WORKER_EVENTS);

void
counters_merge(struct counters *total, const struct counters *more)
{
	counters_add(event_counters, total->events, more->events);
	counters_add(drop_counters, total->dropped, more->dropped);
	for (size_t ecn = 0; ecn < ECN_COUNT; ecn++)
		total->ecn_received[ecn] += more->ecn_received[ecn];
}
