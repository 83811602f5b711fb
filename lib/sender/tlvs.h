/* SPDX-License-Identifier: BSD-3-Clause */
/* The Session-Sender's side of each TLV. */
#pragma once

#include "sender/state.h"
#include "sender/tlv_kinds.h"

/** The TLVs of a reply that passed every check of RFC 8972 section 4, by type. */
struct reply_tlvs {
	uint32_t usable;   /* TLV_BIT() of each entry that is set */
	uint32_t returned; /* also those with the U flag */
	uint32_t not_met;  /* those with the C flag, with or without U */
	struct tlv by_type[SENDER_TLV_TYPES];
	uint8_t outcomes[SENDER_TLV_TYPES];
};

/** Returns the octets that a set of TLVs takes, with the HMAC TLV if one is needed. */
size_t sender_tlvs_length(const struct sender_config *config, uint32_t tlvs);

/** Writes the TLVs and the padding after the base packet, and returns the whole length. */
size_t sender_tlvs_write(const struct sender *sender, const struct slot *slot, uint8_t *payload);

/** Checks a reply's TLVs against those that the probe had, and returns the notes to give it. */
uint32_t sender_tlvs_check(const struct sender *sender, uint32_t asked, uint8_t *payload,
			   size_t length, struct reply_tlvs *tlvs);

void sender_tlvs_record(struct sender_results *results, uint32_t asked,
			const struct reply_tlvs *tlvs);
json_t *sender_tlvs_json(const struct sender_results *results);
