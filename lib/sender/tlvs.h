/* SPDX-License-Identifier: BSD-3-Clause */
/* The Session-Sender's side of each TLV. */
#pragma once

#include "sender/state.h"

/** The TLVs of a reply that passed every check of RFC 8972 section 4, by type. */
struct reply_tlvs {
	uint32_t usable;   /* TLV_BIT() of each entry that is set */
	uint32_t returned; /* also those with the U flag */
	struct tlv by_type[SENDER_TLV_TYPES];
	uint8_t outcomes[SENDER_TLV_TYPES];
};

struct tlv_kind {
	const char *name;
	uint16_t least; /* length of the value in a reply */
	uint16_t most;
	/** The length in a request. NULL: least. */
	size_t (*length)(const struct sender_tlv_values *values);
	/** Fills in a zeroed value. */
	void (*write)(const struct sender *sender, const struct slot *slot, uint8_t *value);
	void (*read)(struct tlv_answers *answers, const struct tlv *tlv);
	void (*json)(const struct sender_results *results, json_t *object);
};

extern const struct tlv_kind sender_tlv_kinds[SENDER_TLV_TYPES];

/** The octets that a set of TLVs takes, with the HMAC TLV where one is due. */
size_t sender_tlvs_length(const struct sender_config *config, uint32_t tlvs);

/** Writes the TLVs and the padding after the base packet, and returns the whole length. */
size_t sender_tlvs_write(const struct sender *sender, const struct slot *slot, uint8_t *payload);

/** Checks the TLVs of a reply to a probe that had `asked`, and returns notes. */
uint32_t sender_tlvs_check(const struct sender *sender, uint32_t asked, uint8_t *payload,
			   size_t length, struct reply_tlvs *tlvs);

void sender_tlvs_record(struct sender_results *results, uint32_t asked,
			const struct reply_tlvs *tlvs);
json_t *sender_tlvs_json(const struct sender_results *results);
