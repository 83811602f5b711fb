/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/window.h"

void
sender_window_publish_loss(struct sender *sender)
{
	const struct loss *loss = &sender->loss;
	bool known = loss->stateful && !loss->stuck;

	sender->results.counters[COUNT_LOST_FORWARD] = known ? loss->forward : 0;
	sender->results.counters[COUNT_LOST_REVERSE] = known ? loss->reverse : 0;
}

void
sender_window_settle(struct sender *sender)
{
	const struct slot *slot = slot_at(sender, sender->oldest++);
	uint64_t *counters = sender->results.counters;

	if (slot->replies > 0) {
		counters[COUNT_TRAIN_LOST] += slot->expected - slot->replies;
		loss_answered(&sender->loss, slot->expected, slot->reflector_sequence);
		sender_window_publish_loss(sender);
	} else if (slot->expected > 0) {
		loss_unanswered(&sender->loss, slot->expected, slot_is_closing(slot));
		if (slot_is_closing(slot))
			return;
		counters[COUNT_PENDING]--;
		counters[COUNT_LOST]++;
		if (sender->lost != NULL)
			sender->lost(sender->context, &slot->record);
	}
}

void
sender_window_advance(struct sender *sender)
{
	while (sender->oldest != sender->next_sequence &&
	       slot_at(sender, sender->oldest)->replies >=
		       slot_at(sender, sender->oldest)->expected)
		sender_window_settle(sender);
}
