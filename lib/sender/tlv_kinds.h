/* SPDX-License-Identifier: BSD-3-Clause */
/* How the sender writes, reads and reports each type of TLV. */
#pragma once

#include "sender/state.h"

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
