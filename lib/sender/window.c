/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/window.h"

/* A further number is looked for beside the numbers of so many of the latest probes. */
#define NEIGHBOURS_SEARCHED 64

void
sender_window_publish_loss(struct sender *sender)
{
	uint64_t *counters = sender->counters;

	if (counters[COUNT_LOST] == 0 && counters[COUNT_LATE] == 0)
		return;

	const struct numbering *numbering = &sender->numbering;
	const struct loss_claim claim = loss_claim(&sender->loss);
	const int64_t reverse = MIN(claim.reverse, (int64_t)counters[COUNT_LOST]);
	const int64_t rest = counters[COUNT_LOST] - reverse;

	/*
	 * What the reflector refused looks like forward loss. It may be a closing probe or a copy.
	 */
	const int64_t closing_lost = counters[COUNT_CLOSING_PROBES] - sender->closing.replies;
	const int64_t refused =
		sender->loss.duplicated
			? 0
			: MIN(MAX(MIN((int64_t)numbering->refused - closing_lost, claim.forward),
				  0),
			      rest);
	const int64_t forward = claim.forward - numbering->refused - numbering->maybe_refused;

	counters[COUNT_LOST_REVERSE] = reverse;
	counters[COUNT_LOST_AT_REFLECTOR] = refused;
	counters[COUNT_LOST_FORWARD] = MIN(MAX(forward, 0), rest - refused);
	sender->proof.wanted = loss_needs_proof(&sender->loss);
}

static void
account_one(struct sender *sender)
{
	const uint32_t probe = sender->accounted++;
	const struct slot *slot = slot_at(sender, probe);

	sender->loss.may_take_one = sender->trains_cut || !sender->trains_differ;
	if (slot->replies > 0)
		loss_answered(&sender->loss,
			      &(struct loss_answer){
				      .probe = probe,
				      .lowest = slot->lowest,
				      .span = slot->span,
				      .missing = MAX(slot->expected - slot->span - 1, 0),
				      .run = slot->run,
				      .closing = slot_is_closing(slot),
			      });
	else if (slot->expected > 0)
		loss_unanswered(&sender->loss, probe, slot->expected, slot_is_closing(slot));
}

/* A lost probe waits for a later one that was answered, since its own reply may yet come. */
static void
account_through(struct sender *sender, uint32_t probe)
{
	while (sender->accounted != probe + 1)
		account_one(sender);
	sender_window_publish_loss(sender);
}

void
sender_window_settle(struct sender *sender)
{
	const struct slot *slot = slot_at(sender, sender->oldest++);
	uint64_t *counters = sender->counters;

	if (slot->replies > 0) {
		counters[COUNT_TRAIN_LOST] += slot->expected - slot->replies;
		account_through(sender, sender->oldest - 1);
	} else if (slot->expected > 0 && !slot_is_closing(slot)) {
		counters[COUNT_PENDING]--;
		counters[COUNT_LOST]++;
		if (sender->lost != NULL)
			sender->lost(sender->context, &slot->record);
	}
	if (sender->observer != NULL && slot->expected > 0 && !slot_is_closing(slot))
		sender->observer->settled(sender->observer_context, &slot->record,
					  slot->replies > 0);
}

static bool
has_lone_reply(const struct sender *sender, const struct slot *slot, uint32_t number)
{
	return slot->replies == 1 && slot->span == 0 && slot->lowest == number &&
	       slot->run == sender->loss.run;
}

/*
 * Settles at once the probes after this one, for as long as nothing happened to them. A sender with
 * streaks has no trains, and a closing probe is alone in its window.
 */
static void
settle_after(struct sender *sender, const struct slot *settled)
{
	const uint32_t most = MIN(sender->next_sequence - sender->oldest, SENDER_MOST_ALIKE);
	const uint32_t number = sender->loss.highest;
	int64_t utc[SENDER_MOST_ALIKE];
	unsigned int count = 0;

	if (!has_lone_reply(sender, settled, number))
		return;
	for (const struct slot *slot;
	     count < most && has_lone_reply(sender, slot = slot_at(sender, sender->oldest + count),
						    number + count + 1);
	     count++)
		utc[count] = slot->record.utc;
	if (count > 0 && sender->observer != NULL)
		count = sender->observer->settled_after(sender->observer_context, &settled->record,
							utc, count);
	if (count == 0)
		return;
	sender->oldest += count;
	sender->accounted += count;
	loss_answered_next(&sender->loss, count);
	sender_window_publish_loss(sender);
}

void
sender_window_advance(struct sender *sender)
{
	while (sender->oldest != sender->next_sequence) {
		const struct slot *slot = slot_at(sender, sender->oldest);

		if (slot->replies < slot->expected)
			return;
		sender_window_settle(sender);
		if (sender->streak != NULL)
			settle_after(sender, slot);
	}
}

struct slot *
sender_window_next_slot(struct sender *sender)
{
	if (sender->next_sequence - sender->accounted == sender->config.window)
		account_one(sender);
	return slot_at(sender, sender->next_sequence);
}

void
sender_window_skip(struct sender *sender)
{
	*sender_window_next_slot(sender) = (struct slot){.purpose = PURPOSE_GAP};
	sender->next_sequence++;
	sender_window_advance(sender);
}

/* Widens a slot's numbers to take in one more. Returns false if it is too far from them. */
static bool
widen(struct slot *slot, uint32_t number, int64_t most_span)
{
	const int64_t offset = (int32_t)(number - slot->lowest);
	const int64_t span = MAX(offset, slot->span) - MIN(offset, 0);

	if (span > MIN(most_span, UINT16_MAX))
		return false;
	slot->lowest += MIN(offset, 0);
	slot->span = span;
	return true;
}

/*
 * struct loss takes numbers with their probes, in order. One that is still ahead of it is given to
 * the probe whose number is next to it, so that it is not missed.
 */
static void
note_number(struct sender *sender, uint32_t number, uint8_t run)
{
	const uint32_t waiting = sender->next_sequence - sender->accounted;
	const uint32_t newest = serial_after(sender->accounted, sender->highest_answered)
					? 0
					: sender->highest_answered - sender->accounted + 1;

	if (run == sender->loss.run && loss_note_number(&sender->loss, number))
		return;
	for (uint32_t back = 1; back <= MIN(MIN(newest, waiting), NEIGHBOURS_SEARCHED); back++) {
		struct slot *slot = slot_at(sender, sender->accounted + newest - back);

		if (slot->replies > 0 && slot->run == run && widen(slot, number, slot->span + 1))
			return;
	}
	if (run == sender->loss.run || run == sender->numbering.run)
		loss_expect_number(&sender->loss, number);
}

void
sender_window_note_reply(struct sender *sender, struct slot *slot, uint32_t number, uint8_t run)
{
	if (slot->replies == 0) {
		slot->lowest = number;
		slot->run = run;
	} else if (number == slot->lowest) {
		/* A stateless reflector gives a whole train one number. */
	} else if (serial_after(sender->accounted, slot->record.sequence) || run != slot->run ||
		   !widen(slot, number, slot->expected - 1)) {
		note_number(sender, number, run);
	}
}

void
sender_window_note_extra(struct sender *sender, uint32_t number, uint8_t run)
{
	sender->loss.duplicated = true;
	note_number(sender, number, run);
	sender_window_publish_loss(sender);
}

void
sender_window_note_late(struct sender *sender, const struct slot *slot)
{
	if (!serial_after(sender->accounted, slot->record.sequence)) {
		account_through(sender, slot->record.sequence);
		return;
	}
	if (slot_is_closing(slot) ||
	    !loss_recovered(&sender->loss, slot->record.sequence, slot->lowest))
		note_number(sender, slot->lowest, slot->run);
}
