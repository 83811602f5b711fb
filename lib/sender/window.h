/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The window of probes that the sender remembers. A probe is settled when it has its replies or has
 * timed out, and is then accounted for in struct loss. Both happen in the order of sending.
 */
#pragma once

#include "sender/state.h"

/** Settles the oldest probe, as lost if it has no reply. */
void sender_window_settle(struct sender *sender);

/** Settles the probes at the head of the window that have all their replies. */
void sender_window_advance(struct sender *sender);

/** Returns the slot for the next sequence number, after accounting for the probe that had it. */
struct slot *sender_window_next_slot(struct sender *sender);

/** Leaves the next sequence number unused. The window must have room for it. */
void sender_window_skip(struct sender *sender);

/** Takes the number of a reply that is no copy. Call it before the slot counts the reply. */
void sender_window_note_reply(struct sender *sender, struct slot *slot, uint32_t number,
			      uint8_t run);

/** Takes the number of a further reply, which the path caused by doubling the probe. */
void sender_window_note_extra(struct sender *sender, uint32_t number, uint8_t run);

/** Accounts for a probe that has had its first reply after it was settled as lost. */
void sender_window_note_late(struct sender *sender, const struct slot *slot);

/** Copies the direction of loss into the results. */
void sender_window_publish_loss(struct sender *sender);

static inline int64_t
train_time(const struct sender_train *train)
{
	return (int64_t)MAX(train->count - 1, 0) * train->interval;
}

/** Returns when the oldest probe that is not settled times out, or INT64_MAX. */
static inline int64_t
sender_window_next_expiry(const struct sender *sender)
{
	const struct slot *slot = &sender->slots[sender->oldest & (sender->config.window - 1)];

	if (sender->oldest == sender->next_sequence)
		return INT64_MAX;
	if (slot_is_closing(slot))
		return sender->closing.due;
	return slot->sent_at + train_time(&slot->record.train) + sender->config.timeout;
}
