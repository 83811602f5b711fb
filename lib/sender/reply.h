/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads the times and the marks of a reply that has been matched to its probe. */
#pragma once

#include "sender/tlvs.h"

/* The two formats lie 70 years apart, so a clock within a year of ours shows which is meant. */
#define PLAUSIBLE_OFFSET SENDER_MAX_TIME

/* If the time of day gains more than this on the monotonic clock in a round trip, it stepped. */
#define STEP_THRESHOLD (10 * NS_PER_MS)

/* Coarse timestamps can move the offset between the clocks by this much without a step. */
#define LEAST_JUMP NS_PER_MS

struct reading {
	struct sender *sender;
	const struct slot *slot;
	const struct sender_arrival *arrival;
	struct sender_reply *reply;
	struct reply_tlvs tlvs;
	enum timestamp_format format; /* these two are set where t3 is */
	int tai_offset;
	int64_t t3; /* 0 if the reply has no true one */
	bool copy;  /* it is a reply that we already have, doubled on the way back */
};

static inline bool
reading_has(const struct reading *reading, size_t offset, size_t size)
{
	return offset + size <= reading->arrival->length;
}

static inline const struct tlv *
reading_tlv(const struct reading *reading, enum tlv_type type)
{
	return reading->tlvs.usable & TLV_BIT(type) ? &reading->tlvs.by_type[type] : NULL;
}

/** Returns the reflector's clock less ours, if the two directions take equally long. */
static inline int64_t
clock_offset_of(const int64_t delay[DIRECTIONS])
{
	return delay[FORWARD] / 2 - delay[REVERSE] / 2;
}

/** A NIC's clock need not tell the time of day, so it gives the round trip but neither half. */
static inline bool
nic_timed_round_trip(const struct slot *slot, const struct sender_arrival *arrival)
{
	return slot->hardware != 0 && arrival->hardware > slot->hardware &&
	       arrival->hardware - slot->hardware <= arrival->utc - slot->record.utc;
}

void sender_read_times(struct reading *reading, int64_t now);
void sender_read_hops(struct reading *reading);
void sender_read_marks(struct reading *reading);

/** Tells whether a reply is the path's copy of one that we have. Its times must have been read. */
bool sender_is_copy(const struct reading *reading, struct slot *slot);

void sender_record_reply(const struct reading *reading);

/** Does the same for the replies of a streak. The CoS TLV, if any, came back with that outcome. */
void sender_record_replies(struct sender *sender, const struct sender_replies *replies,
			   enum tlv_outcome cos);

/** Keeps a reply that has been recorded as the model for a streak, if it can be one. */
void streak_learn(struct streak *streak, const struct reading *reading, bool zero_tos_field);
