/* SPDX-License-Identifier: BSD-3-Clause */
/* Matches a reply to its probe, and accounts for it. */

#include "sender/closing.h"
#include "sender/proof.h"
#include "sender/reply.h"
#include "sender/sender.h"
#include "sender/window.h"

static bool
is_authentic(const struct sender_config *config, const struct sender_arrival *arrival)
{
	if (config->cipher.open != NULL &&
	    !config->cipher.open(config->cipher.context, arrival->payload, arrival->length))
		return false;
	return !config->authenticated || config->key == NULL ||
	       hmac_verify_base(config->key, arrival->payload);
}

static struct slot *
match(struct reading *reading)
{
	struct sender *sender = reading->sender;
	const struct stamp_layout *layout = sender->layout;
	const uint8_t *payload = reading->arrival->payload;
	struct slot *copied = slot_find(sender, load_be32(payload + STAMP_SEQUENCE));

	/* Cut off before the echoed fields: only a stateless reflector's number can be matched. */
	if (!reading_has(reading, layout->sender_timestamp, sizeof(uint64_t)))
		return reading->arrival->stranger ? NULL : copied;

	struct slot *named = slot_find(sender, load_be32(payload + layout->sender_sequence));
	uint64_t echo = load_be64(payload + layout->sender_timestamp);
	uint16_t ssid = load_be16(payload + layout->ssid);

	if (named != NULL && named->timestamp == echo)
		return named;
	/* An HMAC would pass a reply recorded from an earlier run; the echo does not. */
	if (reading->arrival->stranger || sender->config.authenticated ||
	    (sender->config.format == SENDER_STAMP && ssid != 0 && ssid != sender->config.ssid))
		return NULL;
	reading->reply->notes |= NOTE_BIT(NOTE_BAD_ECHO);
	if (copied != NULL && (copied->timestamp == echo ||
			       copied->timestamp == load_be64(payload + layout->timestamp)))
		return copied;
	return named;
}

/* RFC 9534, section 3.2. */
static bool
is_our_micro_session(struct reading *reading)
{
	const struct tlv *tlv = reading_tlv(reading, TLV_MICRO_SESSION);
	struct sender *sender = reading->sender;

	if (tlv == NULL)
		return true;
	if (load_be16(tlv->value) != sender->config.values.micro_session.sender)
		return false;
	if (sender->reflector_micro_session == 0)
		sender->reflector_micro_session = load_be16(tlv->value + 2);
	return load_be16(tlv->value + 2) == sender->reflector_micro_session;
}

/* RFC 8972, section 3. */
static void
check_ssid(struct reading *reading)
{
	struct sender *sender = reading->sender;

	if (sender->config.format != SENDER_STAMP || !reading_has(reading, sender->layout->ssid, 2))
		return;

	uint16_t ssid = load_be16(reading->arrival->payload + sender->layout->ssid);

	if (ssid == sender->config.ssid)
		return;
	reading->reply->notes |= NOTE_BIT(ssid == 0 ? NOTE_ZERO_SSID : NOTE_WRONG_SSID);
	if (ssid == 0 && sender->config.stop_on_zero_ssid)
		sender_stop(sender);
}

/*
 * With C, a reply shorter than asked means the MTU (draft-ietf-ippm-asymmetrical-pkts, section 3).
 * But a reflector at its limit may refuse to amplify, so only a reply that grew is proof of that.
 */
static void
check_size(struct reading *reading)
{
	const struct tlv *control = reading_tlv(reading, TLV_REFLECTED_CONTROL);
	struct sender_reply *reply = reading->reply;

	if (!(reading->slot->tlvs & TLV_BIT(TLV_REFLECTED_CONTROL))) {
		if (reading->sender->config.format == SENDER_STAMP &&
		    reply->length != reading->slot->length)
			reply->notes |= NOTE_BIT(NOTE_SIZE_CHANGED);
	} else if (reading->tlvs.not_met & TLV_BIT(TLV_REFLECTED_CONTROL)) {
		bool mtu = reply->length > reading->slot->length &&
			   reply->length < reply->probe.train.length;

		reply->notes |= NOTE_BIT(mtu ? NOTE_TRAIN_MTU : NOTE_TRAIN_LIMIT);
	} else if (control == NULL) {
		reply->notes |= NOTE_BIT(NOTE_TRAIN_OFF);
	}
}

/* RFC 8972, section 4.7. */
static void
read_follow_up(struct reading *reading)
{
	const struct tlv *tlv = reading_tlv(reading, TLV_FOLLOW_UP);
	struct sender *sender = reading->sender;
	uint64_t wire = tlv == NULL ? 0 : load_be64(tlv->value + 4);

	if (wire == 0 || sender->results == NULL)
		return;
	if ((sender->config.tlvs & TLV_BIT(TLV_FOLLOW_UP)) && reading->reply->has_one_way &&
	    !slot_is_closing(reading->slot) && sender->previous.t3 != 0 &&
	    load_be32(tlv->value) == sender->previous.reflector_sequence)
		range_add(
			&sender->results->follow_up_lag,
			timestamp_decode(reading->format, wire, reading->tai_offset, reading->t3) -
				sender->previous.t3);
}

static void
count_first_reply(struct sender *sender, struct slot *slot, struct sender_reply *reply)
{
	uint64_t *counters = sender->counters;
	bool awaited = slot->expected > 0; /* a reflector may not know No Reply */

	sender->trains_cut |= slot->expected > 1 && (reply->notes & NOTES_OF_ONE_REPLY);
	if (!awaited || (reply->notes & NOTES_OF_ONE_REPLY))
		slot->expected = 1;
	if (slot_is_closing(slot))
		return;
	counters[COUNT_RECEIVED]++;
	counters[reply->late ? COUNT_LOST : COUNT_PENDING] -= awaited;
	if (reply->late) {
		counters[COUNT_LATE]++;
		counters[COUNT_TRAIN_LOST] += slot->expected - 1;
	}
}

static void
count_reply(struct sender *sender, struct slot *slot, struct sender_reply *reply, uint8_t run)
{
	if (slot->replies == 0)
		count_first_reply(sender, slot, reply);
	else if (reply->late)
		sender->counters[COUNT_TRAIN_LOST]--;
	/* RFC 4737, section 3.3; within a train, by the reflector's numbers. */
	reply->reordered = serial_after(sender->highest_answered, slot->record.sequence) ||
			   (slot->replies > 0 &&
			    serial_after(slot->lowest + slot->span, reply->reflector_sequence));
	if (serial_after(slot->record.sequence, sender->highest_answered))
		sender->highest_answered = slot->record.sequence;
	sender_window_note_reply(sender, slot, reply->reflector_sequence, run);
	if (slot->replies++ == 0 && reply->late)
		sender_window_note_late(sender, slot);
}

/*
 * RFC 8972, section 4.5. A train makes the reflector send more than it receives, so it is no use.
 */
static void
read_direct_measurement(const struct reading *reading, uint8_t run)
{
	const struct tlv *tlv = reading_tlv(reading, TLV_DIRECT_MEASUREMENT);
	struct sender *sender = reading->sender;

	if (tlv == NULL || sender->config.train.count > 1)
		return;
	numbering_note_counts(&sender->numbering, run, reading->slot->record.sequence,
			      load_be32(tlv->value + 4), load_be32(tlv->value + 8),
			      sender->loss.disorder);
	sender->counters[COUNT_REFLECTOR_COUNTS]++;
}

static bool
ignore(struct sender *sender, enum sender_counter reason)
{
	sender->counters[reason]++;
	return false;
}

static void
read_reply(struct reading *reading, struct slot *slot, int64_t now)
{
	struct sender_reply *reply = reading->reply;

	reply->probe = slot->record;
	reply->reflector_sequence = load_be32(reading->arrival->payload + STAMP_SEQUENCE);
	reply->position = slot->replies;
	reply->late =
		slot->expected > 0 && serial_after(reading->sender->oldest, slot->record.sequence);
	reply->acknowledges_access = reading->tlvs.returned & TLV_BIT(TLV_ACCESS_REPORT);
	check_ssid(reading);
	check_size(reading);
	sender_read_times(reading, now);
	reading->copy = sender_is_copy(reading, slot);
	/* A reflector answers a doubled request for a train with a single reply. */
	reply->duplicate = reading->copy || slot->replies >= MAX(slot->expected, 1) ||
			   (slot->replies > 0 && (reply->notes & NOTES_OF_ONE_REPLY));
	sender_read_hops(reading);
	sender_read_marks(reading);
}

static void
tell_observer(const struct reading *reading)
{
	const struct sender *sender = reading->sender;

	if (sender->observer != NULL && !slot_is_closing(reading->slot))
		sender->observer->replied(sender->observer_context, reading->reply);
}

static bool
take_duplicate(const struct reading *reading, uint8_t run)
{
	struct sender *sender = reading->sender;
	const struct slot *slot = reading->slot;

	/*
	 * Under a new number it was the request that was doubled, and the reflector counted both.
	 */
	if (!reading->copy &&
	    (reading->reply->reflector_sequence != slot->lowest || run != slot->run))
		sender_window_note_extra(sender, reading->reply->reflector_sequence, run);
	sender->counters[COUNT_DUPLICATES] += !slot_is_closing(slot);
	tell_observer(reading);
	return !slot_is_closing(slot);
}

bool
sender_receive(struct sender *sender, int64_t now, const struct sender_arrival *arrival,
	       struct sender_reply *reply)
{
	const struct sender_config *config = &sender->config;
	struct reading reading;

	/* Field by field: the TLV table is large, and is read only where it was written. */
	reading.sender = sender;
	reading.arrival = arrival;
	reading.reply = reply;
	reading.t3 = 0;
	*reply = (struct sender_reply){.utc = arrival->utc, .length = arrival->length};
	if (arrival->length < (config->authenticated ? STAMP_AUTH_BASE_LEN : TWAMP_REQUEST_LEN))
		return ignore(sender, COUNT_IGNORED_SHORT);
	if (!is_authentic(config, arrival))
		return ignore(sender, COUNT_IGNORED_UNAUTHENTIC);

	struct slot *slot = match(&reading);

	if (slot == NULL)
		return ignore(sender, COUNT_IGNORED_UNMATCHED);
	reading.slot = slot;
	sender->has_model = false;
	reply->notes |= sender_tlvs_check(sender, slot->tlvs, arrival->payload,
					  config->format == SENDER_STAMP ? arrival->length : 0,
					  &reading.tlvs);
	if (!is_our_micro_session(&reading))
		return ignore(sender, COUNT_IGNORED_MICRO_SESSION);

	const uint64_t zero_tos_fields = sender->zero_tos_fields;

	read_reply(&reading, slot, now);

	const bool same_number = slot->replies > 0 && slot->expected > 1 &&
				 reply->reflector_sequence == slot->lowest;
	const uint8_t run =
		reading.copy || same_number
			? slot->run
			: numbering_run_of(
				  &sender->numbering, reply->reflector_sequence, reading.t3,
				  serial_after(slot->record.sequence, sender->highest_answered));

	if (reply->duplicate)
		return take_duplicate(&reading, run);
	count_reply(sender, slot, reply, run);
	proof_read(sender, slot, reading_tlv(&reading, TLV_FOLLOW_UP));
	read_direct_measurement(&reading, run);
	read_follow_up(&reading);
	if (slot_is_closing(slot)) {
		closing_answered(sender, now, slot, reply);
	} else {
		sender_record_reply(&reading);
		sender_heed(sender, now, reply);
		tell_observer(&reading);
		if (sender->streak != NULL)
			streak_learn(sender->streak, &reading,
				     sender->zero_tos_fields > zero_tos_fields);
	}
	closing_judge_marks(sender);
	sender_window_advance(sender);
	sender_window_publish_loss(sender);
	return !slot_is_closing(slot);
}
