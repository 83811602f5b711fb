/* SPDX-License-Identifier: BSD-3-Clause */
/* Adds a reply's figures to the results. */
#include <stdlib.h>

#include "sender/reply.h"

/* Two clocks that are being slewed part by at most 1000 ppm. Coarse timestamps add a little. */
#define GREATEST_DRIFT_DIVISOR 1000
#define LEAST_JUMP NS_PER_MS

static void
record_direction(struct direction_results *results, const struct sender_reply *reply,
		 enum direction direction)
{
	const struct marks_seen *seen = &reply->marks[direction];

	for (int field = 0; field < MARK_FIELDS; field++) {
		results->verdicts[field][seen->verdict[field]]++;
		if (verdict_is_rewrite(seen->verdict[field]))
			results->changed_to[change_index(field, mark_of(field, seen->arrived))]++;
	}
	results->ce_marks += seen->congested;
	if (reply->hops[direction] >= 0)
		range_add(&results->hops, reply->hops[direction]);
}

/*
 * No delay is negative, so from one probe to the next the two directions can part by no more than
 * their round trips. Beyond that, and beyond any clock's drift, one of the clocks has been stepped.
 */
static bool
clocks_have_jumped(struct sender *sender, const struct sender_reply *reply)
{
	const int64_t offset = reply->delay[FORWARD] / 2 - reply->delay[REVERSE] / 2;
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
	sender->counters[COUNT_REPLIES]++;
	sender->counters[COUNT_REORDERED] += reply->reordered;
	sender->counters[COUNT_HARDWARE_TIMED] += reply->has_rtt && reply->hardware;
	if (reply->has_one_way) {
		sender->previous.t3 = reading->t3;
		sender->previous.reflector_sequence = reply->reflector_sequence;
	}
	if (results == NULL)
		return;
	for (uint32_t notes = reply->notes; notes != 0; notes &= notes - 1)
		results->notes[__builtin_ctz(notes)]++;
	sender_tlvs_record(results, reading->slot->tlvs & sender->config.tlvs, &reading->tlvs);
	/* The replies of a train all tell of one forward packet. */
	for (int direction = reply->position > 0; direction < DIRECTIONS; direction++) {
		record_direction(&results->directions[direction], reply, direction);
		if (reply->has_one_way)
			record_delay(sender, reply, direction);
	}
	if (reply->has_rtt) {
		if (results->rtt.range.count > 0)
			range_add(&results->rtt_variation,
				  llabs(reply->rtt - sender->previous.rtt));
		histogram_add(&results->rtt, reply->rtt);
		sender->previous.rtt = reply->rtt;
	}
	if (reply->has_one_way) {
		if (reply->position == 0)
			histogram_add(&results->residence, reply->residence);
		results->clock_error = MAX(results->clock_error, reply->clock_error);
		results->unsynchronised += !reply->synchronised;
	}
}
