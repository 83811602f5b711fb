/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads delays and hop counts from a reply, and leaves out values that cannot be true. */
#include <stdlib.h>

#include "sender/reply.h"

#define MAX_HOPS 63

static int64_t
distance(const struct reading *reading, enum timestamp_format format, uint64_t wire, int tai_offset)
{
	int64_t utc = reading->arrival->utc;

	return llabs(timestamp_decode(format, wire, tai_offset, utc) - utc);
}

static void
choose_format(struct reading *reading, uint16_t estimate, uint64_t t3)
{
	enum timestamp_format claimed = error_estimate_format(estimate);
	enum timestamp_format other = claimed == TIMESTAMP_NTP ? TIMESTAMP_PTP : TIMESTAMP_NTP;
	int tai_offset = reading->sender->clock.tai_offset;

	reading->format = claimed;
	reading->tai_offset = tai_offset;
	if (distance(reading, claimed, t3, tai_offset) > PLAUSIBLE_OFFSET &&
	    distance(reading, other, t3, tai_offset) < PLAUSIBLE_OFFSET) {
		reading->format = other;
		reading->reply->notes |= NOTE_BIT(NOTE_WRONG_Z_BIT);
	}
	if (reading->format == TIMESTAMP_PTP && tai_offset > 2 &&
	    distance(reading, TIMESTAMP_PTP, t3, 0) < NS_PER_S) {
		reading->tai_offset = 0;
		reading->reply->notes |= NOTE_BIT(NOTE_PTP_IN_UTC);
	}
}

static void
read_clock_error(struct reading *reading, uint16_t estimate)
{
	const struct clock_quality *ours = &reading->sender->clock;
	struct sender_reply *reply = reading->reply;

	/* RFC 4656, section 4.1.2. */
	if ((estimate & 0xff) == 0)
		reply->notes |= NOTE_BIT(NOTE_ZERO_MULTIPLIER);
	else
		reply->synchronised = ours->synchronised && (estimate & ERROR_ESTIMATE_S);
	reply->clock_error = MIN(error_estimate_ns(estimate), SENDER_MAX_TIME) +
			     MIN(ours->error_ns, (uint64_t)SENDER_MAX_TIME);
}

/* Returns the note that rules the reflector's timestamps out, or 0. */
static uint32_t
read_reflector_times(struct reading *reading, int64_t round_trip)
{
	const struct stamp_layout *layout = reading->sender->layout;
	const uint8_t *payload = reading->arrival->payload;
	struct sender_reply *reply = reading->reply;

	if (!reading_has(reading, layout->receive_timestamp, sizeof(uint64_t)))
		return NOTE_BIT(NOTE_SHORT_REPLY);

	uint64_t wire_t2 = load_be64(payload + layout->receive_timestamp);
	uint64_t wire_t3 = load_be64(payload + layout->timestamp);
	uint16_t estimate = load_be16(payload + layout->error_estimate);

	if (wire_t2 == 0 || wire_t3 == 0)
		return NOTE_BIT(NOTE_ZERO_TIMESTAMP);
	if (wire_t2 == reading->slot->timestamp || wire_t3 == reading->slot->timestamp)
		return NOTE_BIT(NOTE_COPIED_TIMESTAMP);
	choose_format(reading, estimate, wire_t3);

	int64_t t2 = timestamp_decode(reading->format, wire_t2, reading->tai_offset, reply->utc);
	int64_t t3 = timestamp_decode(reading->format, wire_t3, reading->tai_offset, reply->utc);

	if (t3 < t2 || t3 - t2 > round_trip ||
	    (reading->format == TIMESTAMP_PTP &&
	     MAX((uint32_t)wire_t2, (uint32_t)wire_t3) >= NS_PER_S))
		return NOTE_BIT(NOTE_IMPOSSIBLE_TIMESTAMP);
	if (t2 == t3)
		reply->notes |= NOTE_BIT(NOTE_EQUAL_TIMESTAMPS);
	read_clock_error(reading, estimate);
	reading->t3 = t3;
	reply->residence = t3 - t2;
	reply->delay[FORWARD] = t2 - reply->probe.utc;
	reply->delay[REVERSE] = reply->utc - t3;
	/* A delay further below zero than the clocks can be out shows that one of them is wrong. */
	reply->synchronised &=
		MIN(reply->delay[FORWARD], reply->delay[REVERSE]) >= -reply->clock_error;
	return 0;
}

void
sender_read_times(struct reading *reading, int64_t now)
{
	const struct slot *slot = reading->slot;
	struct sender_reply *reply = reading->reply;
	int64_t round_trip = reply->utc - reply->probe.utc;
	struct sender *sender = reading->sender;

	sender->stepped &=
		sender->next_sequence - sender->first_since_step <= sender->config.window;
	if ((sender->stepped && serial_after(sender->first_since_step, slot->record.sequence)) ||
	    round_trip < 0 || round_trip > now - slot->sent_at + STEP_THRESHOLD) {
		reply->notes |= NOTE_BIT(NOTE_CLOCK_STEP);
		return;
	}
	reply->hardware = nic_timed_round_trip(slot, reading->arrival);
	if (reply->hardware)
		round_trip = reading->arrival->hardware - slot->hardware;

	uint32_t fault = read_reflector_times(reading, round_trip);

	reply->notes |= fault;
	reply->has_one_way = fault == 0;
	/*
	 * The later replies of a train have waited, and without T2 and T3 we cannot subtract that.
	 */
	reply->has_rtt = reply->position == 0 ||
			 (reply->residence > 0 && reading->t3 != reading->sender->previous.t3);
	reply->has_one_way &= reply->has_rtt;
	reply->rtt = round_trip - reply->residence;
}

void
sender_read_hops(struct reading *reading)
{
	size_t offset = reading->sender->layout->sender_ttl;
	struct sender_reply *reply = reading->reply;
	int ttl = reading->arrival->ttl;

	/* Replies should start at 255, but many start at their host's default. */
	reply->hops[REVERSE] = ttl == 0 ? -1 : (ttl > 128 ? 255 : ttl > 64 ? 128 : 64) - ttl;
	reply->hops[FORWARD] = -1;
	if (!reading_has(reading, offset, 1)) {
		reply->notes |= NOTE_BIT(NOTE_SHORT_REPLY);
		return;
	}
	ttl = reading->arrival->payload[offset];
	if (ttl == 0 || ttl > reading->slot->ttl || reading->slot->ttl - ttl > MAX_HOPS)
		reply->notes |= NOTE_BIT(NOTE_WRONG_TTL);
	else
		reply->hops[FORWARD] = reading->slot->ttl - ttl;
}
