/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/paths_flow.h"

#include <math.h>

/*
 * A median's bounds lie so many standard deviations of its rank away. Two equal flows then part
 * with a chance of 1 in 10^10, which is small enough for every pair of PATHS_MAX.
 */
#define MEDIAN_DEVIATIONS 4.5

static const struct histogram_bucket *
bucket_at(const struct histogram_bucket *list, size_t count, double rank)
{
	size_t i = 0;

	for (uint64_t below = list[0].count; i + 1 < count && (double)below < rank;)
		below += list[++i].count;
	return &list[i];
}

/* A probe without a sample may have been the fastest or the slowest, so it widens both bounds. */
static struct paths_delay
reduce_delay(const struct histogram *histogram, uint64_t probes)
{
	const struct range *range = &histogram->range;
	struct paths_delay delay = {.samples = range->count, .min = range->min, .max = range->max};
	struct histogram_bucket list[HISTOGRAM_BUCKETS];

	if (range->count == 0 || histogram->overflowed)
		return delay;
	delay.ranked = true;
	delay.p50 = histogram_percentile(histogram, 50);
	delay.p99 = histogram_percentile(histogram, 99);

	const double all = (double)MAX(probes, range->count);
	const double top = ceil((all + 1 + MEDIAN_DEVIATIONS * sqrt(all)) / 2);

	if (top > (double)range->count)
		return delay;

	const size_t count = histogram_list(histogram, list);
	const struct histogram_bucket *low = bucket_at(list, count, (double)range->count + 1 - top);
	const struct histogram_bucket *high = bucket_at(list, count, top);

	delay.bounded = true;
	delay.low = MAX(low->value - low->width / 2, range->min);
	delay.high = MIN(high->value + high->width / 2, range->max);
	return delay;
}

static struct paths_mark
reduce_mark(const struct sender_results *results, enum direction direction, enum mark_field field)
{
	const struct direction_results *one = &results->directions[direction];
	const uint64_t *verdicts = one->verdicts[field];
	struct paths_mark mark = {
		.rewritten = verdicts[VERDICT_BLEACHED] + verdicts[VERDICT_REMARKED],
		.verdict = sender_results_verdict(results, direction, field),
	};

	mark.seen = mark.rewritten + verdicts[VERDICT_PRESERVED];
	for (int value = 1; value < (field == MARK_DSCP ? DSCP_COUNT : ECN_COUNT); value++)
		if (one->changed_to[change_index(field, value)] >
		    one->changed_to[change_index(field, mark.arrived)])
			mark.arrived = value;
	return mark;
}

struct paths_flow
paths_flow_reduce(const struct sender_results *results, uint16_t source_port, uint64_t dropped_here)
{
	const uint64_t *counters = results->counters;
	const uint64_t probes = counters[COUNT_RECEIVED] + counters[COUNT_LOST];
	struct paths_flow flow = {
		.source_port = source_port,
		.sent = counters[COUNT_SENT],
		.received = counters[COUNT_RECEIVED],
		.lost = counters[COUNT_LOST],
		.excused = MIN(counters[COUNT_LOST_AT_REFLECTOR] + dropped_here,
			       counters[COUNT_LOST] - counters[COUNT_LOST_FORWARD]),
		.rtt = reduce_delay(&results->rtt, probes),
	};

	flow.directions[FORWARD].lost = counters[COUNT_LOST_FORWARD];
	flow.directions[REVERSE].lost =
		counters[COUNT_LOST_REVERSE] - MIN(counters[COUNT_LOST_REVERSE], dropped_here);
	for (int direction = 0; direction < DIRECTIONS; direction++) {
		struct paths_direction *one = &flow.directions[direction];

		one->ce_marks = results->directions[direction].ce_marks;
		one->delay = reduce_delay(&results->directions[direction].delay, probes);
		for (int field = 0; field < MARK_FIELDS; field++)
			one->marks[field] = reduce_mark(results, direction, field);
	}
	return flow;
}
