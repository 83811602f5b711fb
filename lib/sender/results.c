/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/results.h"

static void
add_all(uint64_t *into, const uint64_t *from, size_t count)
{
	for (size_t i = 0; i < count; i++)
		into[i] += from[i];
}

static void
merge_direction(struct direction_results *into, const struct direction_results *from)
{
	for (int field = 0; field < MARK_FIELDS; field++)
		add_all(into->verdicts[field], from->verdicts[field], VERDICTS);
	add_all(into->changed_to, from->changed_to, ARRAY_SIZE(into->changed_to));
	into->ce_marks += from->ce_marks;
	histogram_merge(&into->delay, &from->delay);
	range_merge(&into->variation, &from->variation);
	range_merge(&into->hops, &from->hops);
}

void
sender_results_merge(struct sender_results *into, const struct sender_results *from)
{
	add_all(into->counters, from->counters, SENDER_COUNTERS);
	add_all(into->notes, from->notes, SENDER_NOTES);
	histogram_merge(&into->rtt, &from->rtt);
	range_merge(&into->rtt_variation, &from->rtt_variation);
	histogram_merge(&into->residence, &from->residence);
	range_merge(&into->follow_up_lag, &from->follow_up_lag);
	for (int direction = 0; direction < DIRECTIONS; direction++)
		merge_direction(&into->directions[direction], &from->directions[direction]);
	into->clock_error = MAX(into->clock_error, from->clock_error);
	into->unsynchronised += from->unsynchronised;
	for (int type = 0; type < SENDER_TLV_TYPES; type++)
		add_all(into->tlvs[type], from->tlvs[type], TLV_OUTCOMES);
	into->access_reports += from->access_reports;
	if (from->answers.present != 0)
		into->answers = from->answers;
}

uint64_t
sender_counters_unplaced(const uint64_t *counters)
{
	return counters[COUNT_LOST] - counters[COUNT_LOST_FORWARD] - counters[COUNT_LOST_REVERSE] -
	       counters[COUNT_LOST_AT_REFLECTOR];
}

/* Takes as much of an amount from a counter as it has, and returns how much that was. */
static uint64_t
take(uint64_t *counter, uint64_t amount)
{
	const uint64_t taken = MIN(*counter, amount);

	*counter -= taken;
	return taken;
}

void
sender_results_excuse(struct sender_results *results, uint64_t surely, uint64_t perhaps)
{
	uint64_t *counters = results->counters;

	surely -= take(&counters[COUNT_TRAIN_LOST], surely);
	take(&counters[COUNT_LOST_REVERSE], surely + perhaps);
}

enum verdict
sender_verdict_of(const uint64_t seen[VERDICTS])
{
	if (seen[VERDICT_DROPPED] > 0)
		return VERDICT_DROPPED;
	if (seen[VERDICT_REMARKED] > seen[VERDICT_BLEACHED])
		return VERDICT_REMARKED;
	if (seen[VERDICT_BLEACHED] > 0)
		return VERDICT_BLEACHED;
	if (seen[VERDICT_REFUSED] > 0)
		return VERDICT_REFUSED;
	return seen[VERDICT_PRESERVED] > 0 && seen[VERDICT_UNKNOWN] == 0 ? VERDICT_PRESERVED
									 : VERDICT_UNKNOWN;
}

enum verdict
sender_results_verdict(const struct sender_results *results, enum direction direction,
		       enum mark_field field)
{
	return sender_verdict_of(results->directions[direction].verdicts[field]);
}

bool
sender_results_altered(const struct sender_results *results)
{
	for (int direction = 0; direction < DIRECTIONS; direction++)
		for (int field = 0; field < MARK_FIELDS; field++)
			if (verdict_blames_path(sender_results_verdict(results, direction, field)))
				return true;
	return false;
}
