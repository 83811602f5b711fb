/* SPDX-License-Identifier: BSD-3-Clause */
/* Adds a reply's figures to the results. */
#include <stdlib.h>

#include "sender/reply.h"

/* Two clocks that are being slewed part by at most 1000 ppm. */
#define GREATEST_DRIFT_DIVISOR 1000

static void
record_direction(struct direction_results *results, const struct sender_reply *reply,
		 enum direction direction, unsigned int count)
{
	const struct marks_seen *seen = &reply->marks[direction];
	const int hops = reply->hops[direction];

	for (int field = 0; field < MARK_FIELDS; field++) {
		results->verdicts[field][seen->verdict[field]] += count;
		if (verdict_is_rewrite(seen->verdict[field]))
			results->changed_to[change_index(field, mark_of(field, seen->arrived))] +=
				count;
	}
	results->ce_marks += seen->congested ? count : 0;
	if (hops >= 0)
		range_merge(&results->hops,
			    &(struct range){count, hops, hops, (double)hops * count});
}

/* Counts all but the delays, for so many replies like this one. */
static void
count_replies(struct sender *sender, const struct sender_reply *reply, unsigned int count)
{
	struct sender_results *results = sender->results;

	sender->counters[COUNT_REPLIES] += count;
	sender->counters[COUNT_REORDERED] += reply->reordered ? count : 0;
	sender->counters[COUNT_HARDWARE_TIMED] += reply->has_rtt && reply->hardware ? count : 0;
	if (results == NULL)
		return;
	for (uint32_t notes = reply->notes; notes != 0; notes &= notes - 1)
		results->notes[__builtin_ctz(notes)] += count;
	/* The replies of a train all tell of one forward packet. */
	for (int direction = reply->position > 0; direction < DIRECTIONS; direction++)
		record_direction(&results->directions[direction], reply, direction, count);
	if (reply->has_one_way) {
		results->clock_error = MAX(results->clock_error, reply->clock_error);
		results->unsynchronised += reply->synchronised ? 0 : count;
	}
}

/*
 * No delay is negative, so from one probe to the next the two directions can part by no more than
 * their round trips. Beyond that, and beyond any clock's drift, one of the clocks has been stepped.
 */
static bool
clocks_have_jumped(struct sender *sender, const struct sender_reply *reply)
{
	const int64_t offset = clock_offset_of(reply->delay);
	const int64_t drift = llabs(reply->utc - sender->previous.utc) / GREATEST_DRIFT_DIVISOR;
	const bool jumped =
		sender->previous.utc != 0 &&
		llabs(offset - sender->previous.offset) >
			(reply->rtt + sender->previous.first_rtt) / 2 + drift + LEAST_JUMP;

	sender->previous.utc = reply->utc;
	sender->previous.first_rtt = reply->rtt;
	sender->previous.offset = offset;
	return jumped;
}

static void
record_delay(struct sender *sender, const struct sender_reply *reply, enum direction direction)
{
	struct direction_results *results = &sender->results->directions[direction];
	int64_t delay = reply->delay[direction];

	if (results->delay.range.count == 0 && (delay < 0 || delay > reply->rtt))
		results->delay.origin = delay - reply->rtt / 2; /* the clocks' offset, roughly */
	if (results->delay.range.count > 0 && !(reply->notes & NOTE_BIT(NOTE_CLOCK_JUMP)))
		range_add(&results->variation, llabs(delay - sender->previous.delay[direction]));
	histogram_add(&results->delay, delay);
	sender->previous.delay[direction] = delay;
}

void
sender_record_reply(const struct reading *reading)
{
	struct sender *sender = reading->sender;
	struct sender_results *results = sender->results;
	struct sender_reply *reply = reading->reply;

	if (reply->has_one_way && reply->position == 0 && clocks_have_jumped(sender, reply))
		reply->notes |= NOTE_BIT(NOTE_CLOCK_JUMP);
	count_replies(sender, reply, 1);
	if (reply->has_one_way) {
		sender->previous.t3 = reading->t3;
		sender->previous.reflector_sequence = reply->reflector_sequence;
	}
	if (results == NULL)
		return;
	sender_tlvs_record(results, reading->slot->tlvs & sender->config.tlvs, &reading->tlvs);
	for (int direction = reply->position > 0; direction < DIRECTIONS && reply->has_one_way;
	     direction++)
		record_delay(sender, reply, direction);
	if (reply->has_rtt) {
		if (results->rtt.range.count > 0)
			range_add(&results->rtt_variation,
				  llabs(reply->rtt - sender->previous.rtt));
		histogram_add(&results->rtt, reply->rtt);
		sender->previous.rtt = reply->rtt;
	}
	if (reply->has_one_way && reply->position == 0)
		histogram_add(&results->residence, reply->residence);
}

static void
record_series(struct histogram *histogram, struct range *variation, int64_t *previous,
	      const int64_t *values, unsigned int count)
{
	struct range range = *variation;

	histogram_add_many(histogram, values, count, 0);
	range_add(&range, llabs(values[0] - *previous));
	for (unsigned int i = 1; i < count; i++)
		range_extend(&range, llabs(values[i] - values[i - 1]));
	*variation = range;
	*previous = values[count - 1];
}

void
sender_record_replies(struct sender *sender, const struct sender_replies *replies,
		      enum tlv_outcome cos)
{
	struct sender_results *results = sender->results;
	const struct sender_reply *last = &replies->last;

	count_replies(sender, last, replies->count);
	if (sender->config.tlvs & TLV_BIT(TLV_COS))
		results->tlvs[TLV_COS][cos] += replies->count;
	for (int way = 0; way < DIRECTIONS; way++)
		record_series(&results->directions[way].delay, &results->directions[way].variation,
			      &sender->previous.delay[way], replies->delay[way], replies->count);
	record_series(&results->rtt, &results->rtt_variation, &sender->previous.rtt, replies->rtt,
		      replies->count);
	histogram_add_many(&results->residence, replies->residence, replies->count, 0);
	sender->previous.t3 = last->utc - last->delay[REVERSE];
	sender->previous.reflector_sequence = last->reflector_sequence;
	sender->previous.utc = last->utc;
	sender->previous.first_rtt = last->rtt;
	sender->previous.offset = clock_offset_of(last->delay);
}
