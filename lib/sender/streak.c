/* SPDX-License-Identifier: BSD-3-Clause */
/* What a streak does for each packet. */
#include "sender/streak.h"

#include <stdlib.h>

#include "sender/schedule.h"
#include "sender/streak_state.h"

_Static_assert(offsetof(struct streak, times) == 3 * CACHE_LINE, "streak.h states the size");

static inline struct slot *
slot_of(const struct streak *streak, uint32_t sequence)
{
	return &streak->slots[sequence & streak->mask];
}

bool
streak_send(struct streak *streak, int64_t now, int64_t utc, struct streak_probe *probe)
{
	const uint32_t sequence = streak->next_sequence;

	if (now < streak->due || ((sequence == streak->end_sequence || now >= streak->until) &&
				  !streak_renew(streak, now)))
		return false;

	const uint64_t timestamp =
		timestamp_encode(streak->timestamp_format, utc, streak->tai_offset);
	const int64_t missed = schedule_skip_late(&streak->due, now, streak->interval);

	if (missed > 0)
		streak->skipped += missed;
	*slot_of(streak, sequence) = (struct slot){
		.record = {sequence, 0, streak->tos, streak->reply_tos, utc, {.count = 1}},
		.timestamp = timestamp,
		.sent_at = now,
		.expected = 1,
		.length = streak->length,
		.tlvs = streak->tlvs,
		.ttl = streak->ttl,
		.purpose = PURPOSE_MEASURE,
		.used = true,
	};
	__builtin_prefetch(slot_of(streak, ++streak->next_sequence), 1);
	streak->due += streak->poisson ? schedule_poisson_gap(&streak->random, streak->interval)
				       : streak->interval;
	*probe = (struct streak_probe){sequence, timestamp, streak->estimate_and_ssid,
				       MIN(streak->due, streak->until)};
	return true;
}

void
streak_departed(struct streak *streak, uint32_t sequence, int64_t utc, int64_t hardware)
{
	slot_note_departure(slot_of(streak, sequence), utc, hardware);
}

static inline bool
is_like_model(const struct streak *streak, const struct sender_arrival *arrival)
{
	const struct likeness *model = &streak->likeness;

	if (arrival->length != model->length || arrival->tos != model->tos ||
	    arrival->ttl != model->ttl)
		return false;

	const struct likeness likeness = likeness_of(arrival, streak->compared);

	return likeness.words[0] == model->words[0] && likeness.words[1] == model->words[1] &&
	       likeness.words[2] == model->words[2];
}

static inline bool
is_next(const struct streak *streak, const struct slot *slot, const uint8_t *payload)
{
	return streak->awaited != streak->next_sequence &&
	       load_be32(payload + STAMP_SENDER_SEQUENCE) == streak->awaited &&
	       load_be32(payload + STAMP_SEQUENCE) == streak->number &&
	       load_be64(payload + STAMP_SENDER_TIMESTAMP) == slot->timestamp &&
	       streak_owns(streak, slot);
}

/* Returns T3, or INT64_MIN if reply_times.c might read the reflector's timestamps otherwise. */
static inline int64_t
read_times(const struct streak *streak, const struct slot *slot,
	   const struct sender_arrival *arrival, struct streak_times *times)
{
	const uint64_t wire_t2 = load_be64(arrival->payload + STAMP_RECEIVE_TIMESTAMP);
	const uint64_t wire_t3 = load_be64(arrival->payload + STAMP_TIMESTAMP);
	const enum timestamp_format format = streak->reply_format;
	const int64_t t2 = timestamp_decode(format, wire_t2, streak->tai_offset, arrival->utc);
	const int64_t t3 = timestamp_decode(format, wire_t3, streak->tai_offset, arrival->utc);
	const int64_t round_trip = streak->hardware ? arrival->hardware - slot->hardware
						    : arrival->utc - slot->record.utc;

	*times = (struct streak_times){
		round_trip - (t3 - t2), t3 - t2, {t2 - slot->record.utc, arrival->utc - t3}};
	/* A timestamp of zero is years away from the other, or from our clock. */
	if (wire_t2 == slot->timestamp || wire_t3 == slot->timestamp || t3 <= t2 ||
	    times->rtt < 0 || llabs(times->delay[REVERSE]) >= PLAUSIBLE_OFFSET)
		return INT64_MIN;
	if (format == TIMESTAMP_PTP &&
	    (MAX((uint32_t)wire_t2, (uint32_t)wire_t3) >= NS_PER_S ||
	     (streak->tai_offset > 2 &&
	      llabs(times->delay[REVERSE] - streak->tai_offset * NS_PER_S) < NS_PER_S)))
		return INT64_MIN;
	return t3;
}

bool
streak_receive(struct streak *streak, int64_t now, const struct sender_arrival *arrival)
{
	struct slot *slot = slot_of(streak, streak->awaited);
	struct streak_times *times = &streak->times[streak->count];

	if (!streak->receiving || !is_like_model(streak, arrival) ||
	    !is_next(streak, slot, arrival->payload) ||
	    arrival->utc - slot->record.utc > now - slot->sent_at + STEP_THRESHOLD ||
	    nic_timed_round_trip(slot, arrival) != streak->hardware)
		return false;

	const int64_t t3 = read_times(streak, slot, arrival, times);
	const int64_t offset = clock_offset_of(times->delay);

	if (t3 < streak->t3 || llabs(offset - streak->offset) > times->rtt / 2 + LEAST_JUMP ||
	    is_out_of_bounds(times->delay, streak->clock_error) != streak->out_of_bounds)
		return false;
	slot->lowest = streak->number++;
	slot->run = streak->run;
	slot->replies = 1;
	__builtin_prefetch(slot_of(streak, ++streak->awaited), 1);
	streak->t3 = t3;
	streak->offset = offset;
	if (++streak->count == SENDER_MOST_ALIKE) {
		streak_end(streak);
		streak_begin(streak, streak->fronts_until);
	}
	return true;
}

void
streak_prefetch(const struct streak *streak)
{
	for (size_t at = 0; at < offsetof(struct streak, times); at += CACHE_LINE)
		__builtin_prefetch((const char *)streak + at, 1);
}

void
streak_prefetch_send(const struct streak *streak)
{
	__builtin_prefetch(slot_of(streak, streak->next_sequence), 1);
}

void
streak_prefetch_receive(const struct streak *streak)
{
	__builtin_prefetch(slot_of(streak, streak->awaited), 1);
	__builtin_prefetch(&streak->times[streak->count], 1);
}
