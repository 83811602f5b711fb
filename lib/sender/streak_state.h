/* SPDX-License-Identifier: BSD-3-Clause */
/* The inside of a streak. */
#pragma once

#include "sender/reply.h"
#include "sender/sender.h"

/* Past the timestamps, all that the sender reads of a streak's reply lies in these octets. */
#define ALIKE_FROM STAMP_SENDER_ERROR_ESTIMATE
#define ALIKE_TO (STAMP_BASE_LEN + 2 * TLV_HEADER_LEN + TLV_COS_LEN)

/** What replies must have in common with the model, besides the probe that they answer. */
struct likeness {
	uint64_t words[3];
	uint16_t length;
	uint8_t tos;
	uint8_t ttl;
};

struct streak_times {
	int64_t rtt;
	int64_t residence;
	int64_t delay[DIRECTIONS];
};

struct streak {
	/* Sending. Out of a streak, next_sequence equals end_sequence. */
	alignas(CACHE_LINE) struct slot *slots;
	uint32_t mask;
	uint32_t next_sequence;
	uint32_t end_sequence; /* the first that the window or the count does not allow */
	uint32_t estimate_and_ssid;
	int64_t due;
	int64_t until;
	int64_t interval;
	int16_t tai_offset;
	uint8_t timestamp_format;
	bool poisson;
	uint16_t length;
	uint16_t tlvs;
	uint8_t tos;
	uint8_t reply_tos;
	uint8_t ttl;
	bool on;
	bool receiving;
	uint8_t compared; /* octets of a reply; see likeness_of() */

	/* Receiving. */
	alignas(CACHE_LINE) struct likeness likeness;
	uint32_t awaited; /* the next probe to be answered */
	uint32_t number;  /* and the reflector's number for it */
	int64_t t3;       /* of the latest reply */
	int64_t offset;
	int64_t clock_error;
	uint64_t skipped;
	uint64_t random;
	uint8_t count; /* of `times` */
	uint8_t run;
	uint8_t reply_format;
	bool hardware;
	bool out_of_bounds; /* a delay is further below zero than the clocks' error allows */

	/* The rest is touched once a batch. */
	bool zero_tos_field;
	uint8_t cos; /* enum tlv_outcome */
	struct sender *sender;
	size_t sender_size;
	int64_t fronts_until;
	alignas(CACHE_LINE) struct streak_times times[SENDER_MOST_ALIKE];
	struct sender_reply model;
};

/*
 * Reads the Error Estimate, the SSID, and the octets from ALIKE_FROM up to `compared`, which is 41
 * to ALIKE_TO. The loads overlap rather than pass the end.
 */
static inline struct likeness
likeness_of(const struct sender_arrival *arrival, unsigned int compared)
{
	const uint8_t *payload = arrival->payload;
	const uint64_t first = load32(payload + STAMP_ERROR_ESTIMATE) |
			       (uint64_t)load32(payload + ALIKE_FROM) << 32;
	const bool has_tlv = compared >= STAMP_SENDER_TTL + sizeof(uint64_t);

	return (struct likeness){
		{first,
		 has_tlv ? load64(payload + STAMP_SENDER_TTL)
			 : load32(payload + MIN(compared - 4, STAMP_SENDER_TTL)),
		 has_tlv ? load64(payload + compared - 8) : load32(payload + compared - 4)},
		arrival->length,
		arrival->tos,
		arrival->ttl};
}

/** Tells whether a probe is one that the streak would have sent. */
static inline bool
streak_owns(const struct streak *streak, const struct slot *slot)
{
	return slot->purpose == PURPOSE_MEASURE && slot->expected == 1 && slot->record.tag == 0 &&
	       slot->record.tos == streak->tos && slot->record.reply_tos == streak->reply_tos &&
	       slot->ttl == streak->ttl && slot->tlvs == streak->tlvs &&
	       slot->length == streak->length;
}

static inline bool
is_out_of_bounds(const int64_t delay[DIRECTIONS], int64_t clock_error)
{
	return MIN(delay[FORWARD], delay[REVERSE]) < -clock_error;
}

/** Lets a streak go on whose probe is due, but whose time or room has run out. Returns if it can.
 */
bool streak_renew(struct streak *streak, int64_t now);
