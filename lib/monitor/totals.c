/* SPDX-License-Identifier: BSD-3-Clause */
#include "monitor/totals.h"

#include <string.h>

void
totals_add(struct totals *totals, const struct sender_reply *reply)
{
	/* The replies of a train all tell of one forward packet. */
	for (int way = reply->position > 0; way < DIRECTIONS; way++) {
		for (int field = 0; field < MARK_FIELDS; field++)
			totals->verdicts[way][field][reply->marks[way].verdict[field]]++;
		totals->ce_marks[way] += reply->marks[way].congested;
		if (reply->has_one_way)
			range_add(&totals->delays[way], reply->delay[way]);
	}
	if (reply->has_rtt)
		range_add(&totals->rtt, reply->rtt);
	if (reply->has_one_way) {
		totals->clock_error = MAX(totals->clock_error, reply->clock_error);
		totals->unsynchronised += !reply->synchronised;
	}
}

void
totals_export(const struct totals *totals, struct sender_results *results)
{
	results->rtt.range = totals->rtt;
	results->rtt.overflowed = true;
	results->clock_error = totals->clock_error;
	results->unsynchronised = totals->unsynchronised;
	for (int way = 0; way < DIRECTIONS; way++) {
		struct direction_results *direction = &results->directions[way];

		memcpy(direction->verdicts, totals->verdicts[way], sizeof(direction->verdicts));
		direction->ce_marks = totals->ce_marks[way];
		direction->delay.range = totals->delays[way];
		direction->delay.overflowed = true;
	}
}
