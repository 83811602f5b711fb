/* SPDX-License-Identifier: BSD-3-Clause */
/* Decides when a streak may begin, and brings the sender up to date when it ends. */
#include "sender/streak_model.h"

#include "sender/request.h"
#include "sender/streak_state.h"
#include "sender/window.h"

/* The next reply need not have these, however alike it is. */
#define NOTES_OF_THE_MOMENT                                                                        \
	(NOTE_BIT(NOTE_BAD_ECHO) | NOTE_BIT(NOTE_PTP_IN_UTC) | NOTE_BIT(NOTE_EQUAL_TIMESTAMPS) |   \
	 NOTE_BIT(NOTE_CLOCK_JUMP))

bool
streak_suits(const struct sender_config *config)
{
	return (config->tlvs & ~TLV_BIT(TLV_COS)) == 0 && config->key == NULL &&
	       !config->authenticated && config->cipher.seal == NULL &&
	       config->cipher.open == NULL && !config->values.return_path.no_reply &&
	       !config->multicast && !config->lean;
}

size_t
streak_size(void)
{
	return sizeof(struct streak);
}

struct streak *
streak_init(void *memory, struct sender *sender)
{
	const struct sender_config *config = &sender->config;
	const size_t least = sender_request_least_length(config, config->tlvs);
	/* STAMP pads with a TLV, so it cannot pad by less than a header. */
	const size_t least_padded = least + (config->format == SENDER_STAMP ? TLV_HEADER_LEN : 0);
	struct streak *streak = memory;

	*streak = (struct streak){
		.slots = sender->slots,
		.mask = config->window - 1,
		.interval = config->interval,
		.timestamp_format = config->timestamp_format,
		.poisson = config->poisson,
		.length = config->size >= least_padded ? config->size : least,
		.tlvs = config->tlvs,
		.tos = config->tos,
		.reply_tos = config->reply_tos,
		.ttl = config->ttl,
		.sender = sender,
		.sender_size = sender_size(config),
	};
	return sender->streak = streak;
}

size_t
streak_template(const struct streak *streak, uint8_t *payload)
{
	const struct slot slot = {.record = {.tos = streak->tos, .reply_tos = streak->reply_tos},
				  .tlvs = streak->tlvs};
	const size_t length = sender_request_write(streak->sender, &slot, payload);

	memset(payload, 0, MIN(length, STREAK_HEAD_LEN));
	return length;
}

/* Tells whether the walk over a reply's TLVs reads nothing but the octets that are compared. */
static bool
tlvs_are_compared(const struct sender_arrival *arrival)
{
	if (arrival->length <= ALIKE_TO)
		return true;

	struct tlv_walk walk =
		tlv_walk_start(arrival->payload + STAMP_BASE_LEN, arrival->length - STAMP_BASE_LEN);

	for (struct tlv tlv; walk.next + TLV_HEADER_LEN <= arrival->payload + ALIKE_TO;) {
		if (tlv_next(&walk, &tlv) != TLV_FOUND)
			return true;
		if (walk.next == walk.end)
			return tlv.type == TLV_EXTRA_PADDING;
	}
	return false;
}

void
streak_learn(struct streak *streak, const struct reading *reading, bool zero_tos_field)
{
	struct sender *sender = streak->sender;
	const struct sender_reply *reply = reading->reply;
	const struct sender_arrival *arrival = reading->arrival;
	const bool has_tlvs = sender->config.format == SENDER_STAMP;
	const bool congested = reply->marks[FORWARD].congested || reply->marks[REVERSE].congested;

	if (!streak_owns(streak, reading->slot) || arrival->length < TWAMP_REPLY_LEN ||
	    !reply->has_one_way || reply->reordered || (reply->notes & NOTES_OF_THE_MOMENT) ||
	    (congested && !sender->config.ignore_congestion) ||
	    (has_tlvs && !tlvs_are_compared(arrival)))
		return;
	sender->has_model = true;
	streak->model = *reply;
	streak->compared = MIN(arrival->length, has_tlvs ? ALIKE_TO : STAMP_BASE_LEN);
	streak->likeness = likeness_of(arrival, streak->compared);
	streak->clock_error = reply->clock_error;
	streak->run = reading->slot->run;
	streak->reply_format = reading->format;
	streak->hardware = reply->hardware;
	streak->out_of_bounds = is_out_of_bounds(reply->delay, reply->clock_error);
	streak->zero_tos_field = zero_tos_field;
	streak->cos = reading->tlvs.outcomes[TLV_COS];
}

static bool
is_undisturbed(const struct sender *sender)
{
	const struct proof *proof = &sender->proof;
	const bool asking = proof->asked && proof->probe == sender->next_sequence;
	const bool proving = sender->config.closing_probes && proof->method != PROOF_GIVEN_UP &&
			     (proof->wanted || asking);

	return !sender->schedule_over && !sender->stepped && !proving &&
	       sender->congestion.share == 1;
}

static void
begin_receiving(struct streak *streak)
{
	const struct sender *sender = streak->sender;

	streak->awaited = streak->model.probe.sequence + 1;
	streak->number = streak->model.reflector_sequence + 1;
	streak->t3 = sender->previous.t3;
	streak->offset = sender->previous.offset;
	streak->receiving = sender->has_model && !serial_after(sender->oldest, streak->awaited) &&
			    sender->numbering.highest == streak->model.reflector_sequence;
}

/* No probe that is yet to be sent can time out sooner than one that leaves at `next_departure`. */
static int64_t
deadline(const struct streak *streak, int64_t next_expiry, int64_t next_departure)
{
	const struct sender *sender = streak->sender;
	const int64_t until = MIN(MIN(streak->fronts_until, sender->ends_at), next_expiry);

	return MIN(next_departure, until - sender->config.timeout) + sender->config.timeout;
}

void
streak_begin(struct streak *streak, int64_t until)
{
	const struct sender *sender = streak->sender;
	const struct sender_config *config = &sender->config;
	uint64_t room = config->window - (sender->next_sequence - sender->accounted);

	if (!is_undisturbed(sender))
		return;
	/* The last probe ends the schedule, which is the sender's business. */
	if (config->count != 0)
		room = MIN(room, config->count - sender->attempts - 1);
	streak->on = true;
	streak->next_sequence = sender->next_sequence;
	streak->end_sequence = sender->next_sequence + room;
	streak->estimate_and_ssid = (uint32_t)sender->error_estimate << 16 |
				    (config->format == SENDER_STAMP ? config->ssid : 0);
	streak->tai_offset = sender->clock.tai_offset;
	streak->random = sender->random;
	streak->due = sender->due;
	streak->fronts_until = until;
	streak->until = deadline(streak, sender_window_next_expiry(sender), sender->due);
	begin_receiving(streak);
}

static void
count_probes(struct streak *streak)
{
	struct sender *sender = streak->sender;
	const uint32_t sent = streak->next_sequence - sender->next_sequence;

	sender->counters[COUNT_SENT] += sent;
	sender->counters[COUNT_PENDING] += sent;
	sender->counters[COUNT_SKIPPED_LATE] += streak->skipped;
	sender->attempts += sent;
	sender->next_sequence = streak->next_sequence;
	sender->due = streak->due;
	sender->random = streak->random;
}

/* The last reply becomes the model for the next streak. */
static void
gather(struct streak *streak, struct sender_replies *replies)
{
	const struct streak_times *times = &streak->times[streak->count - 1];
	struct sender_reply *last = &streak->model;

	last->probe = streak->slots[(streak->awaited - 1) & streak->mask].record;
	last->reflector_sequence = streak->number - 1;
	last->utc = streak->t3 + times->delay[REVERSE];
	last->rtt = times->rtt;
	last->residence = times->residence;
	memcpy(last->delay, times->delay, sizeof(last->delay));
	replies->last = *last;
	replies->count = streak->count;
	for (unsigned int i = 0; i < replies->count; i++) {
		replies->rtt[i] = streak->times[i].rtt;
		replies->residence[i] = streak->times[i].residence;
		replies->delay[FORWARD][i] = streak->times[i].delay[FORWARD];
		replies->delay[REVERSE][i] = streak->times[i].delay[REVERSE];
	}
}

static void
count_replies(struct streak *streak, int64_t now)
{
	struct sender *sender = streak->sender;
	struct congestion congestion = sender->congestion;
	struct sender_replies replies;

	gather(streak, &replies);
	sender->counters[COUNT_RECEIVED] += replies.count;
	sender->counters[COUNT_PENDING] -= replies.count;
	sender->zero_tos_fields += streak->zero_tos_field ? replies.count : 0;
	sender->highest_answered = replies.last.probe.sequence;
	sender->numbering.highest = replies.last.reflector_sequence;
	sender->numbering.highest_t3 = streak->t3;
	sender_record_replies(sender, &replies, streak->cos);
	for (unsigned int i = 0; i + 1 < replies.count; i++)
		congestion_note_rtt(&congestion, replies.rtt[i]);
	sender->congestion = congestion;
	sender_heed(sender, now, &replies.last);
	if (sender->observer != NULL)
		sender->observer->replied_alike(sender->observer_context, &replies);
	sender_window_advance(sender);
	sender_window_publish_loss(sender);
}

void
streak_end(struct streak *streak)
{
	if (!streak->on)
		return;
	if (streak->count > 0)
		sender_prefetch(streak->sender, streak->sender_size);
	count_probes(streak);
	if (streak->count > 0)
		count_replies(streak, streak->due);
	streak->end_sequence = streak->next_sequence;
	streak->on = streak->receiving = false;
	streak->skipped = streak->count = 0;
}

static bool
may_send(const struct streak *streak, int64_t now)
{
	return streak->next_sequence != streak->end_sequence && now < streak->until;
}

bool
streak_renew(struct streak *streak, int64_t now)
{
	struct sender *sender = streak->sender;

	if (!streak->on)
		return false;
	/* The probes that have their replies in the streak will not time out. */
	if (streak->receiving && streak->awaited - streak->count == sender->oldest) {
		const int64_t sent_at =
			streak->awaited == streak->next_sequence
				? now
				: streak->slots[streak->awaited & streak->mask].sent_at;

		streak->until = deadline(streak, SENDER_NEVER, sent_at);
		if (may_send(streak, now))
			return true;
	}
	if (now >= MIN(streak->fronts_until, sender->ends_at))
		return false;
	/* On a dark path each probe follows a timeout. This is what a poll and a write would do. */
	streak_end(streak);
	sender_expire(sender, now);
	if (sender->next_sequence - sender->oldest < sender->config.window)
		sender_window_next_slot(sender);
	streak_begin(streak, streak->fronts_until);
	streak->until = deadline(streak, sender_window_next_expiry(sender), now);
	return may_send(streak, now);
}
