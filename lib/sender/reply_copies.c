/* SPDX-License-Identifier: BSD-3-Clause */
/* Tells the path's copies of a reply from the further replies of a train. */
#include "sender/reply.h"

/* Until two replies of a train have differed, those that were alike were taken for the train. */
static void
learn_that_trains_differ(struct sender *sender, struct slot *slot)
{
	const unsigned int copies = slot->replies - 1;

	sender->trains_differ = true;
	slot->replies -= copies;
	sender->counters[COUNT_REPLIES] -= copies;
	sender->counters[COUNT_DUPLICATES] += copies;
	if (serial_after(sender->oldest, slot->record.sequence))
		sender->counters[COUNT_TRAIN_LOST] += copies;
}

/*
 * Some reflectors make a train of
 * identical replies, and then there is no telling. A stateless one may give one T3 to replies that
 * it sends together after a stall; those are copies if the train cannot have got so far by then, or
 * if the path is known to make copies.
 */
bool
sender_is_copy(const struct reading *reading, struct slot *slot)
{
	struct sender *sender = reading->sender;
	const uint32_t number = reading->reply->reflector_sequence;

	if (slot->expected <= 1 && (slot->replies == 0 || number == slot->lowest))
		return slot->replies > 0;
	if (!numbering_is_copy(&sender->numbering, slot->record.sequence, number,
			       load_be64(reading->arrival->payload + sender->layout->timestamp))) {
		if (!sender->trains_differ && slot->expected > 1 && slot->replies > 0)
			learn_that_trains_differ(sender, slot);
		return false;
	}
	if (slot->expected <= 1)
		return true;
	return sender->trains_differ &&
	       (number != slot->record.sequence || sender->loss.proven || slot->span > 0 ||
		sender->counters[COUNT_DUPLICATES] > 0 ||
		(reading->t3 != 0 &&
		 reading->reply->residence < (int64_t)slot->replies * slot->record.train.interval));
}
