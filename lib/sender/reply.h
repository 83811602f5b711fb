/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads the times and the marks of a reply that has been matched to its probe. */
#pragma once

#include "sender/tlvs.h"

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

void sender_read_times(struct reading *reading, int64_t now);
void sender_read_hops(struct reading *reading);
void sender_read_marks(struct reading *reading);

/** Tells whether a reply is the path's copy of one that we have. Its times must have been read. */
bool sender_is_copy(const struct reading *reading, struct slot *slot);

void sender_record_reply(const struct reading *reading);
