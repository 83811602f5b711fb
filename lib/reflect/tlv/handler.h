/* SPDX-License-Identifier: BSD-3-Clause */
/* The interface of a TLV's handler, and helpers for writing one. Private to lib/reflect. */
#pragma once

#include "reflect/answer.h"

/** The rules for reflecting one type of TLV. A value of another length is malformed. */
struct tlv_handler {
	uint16_t least_length;
	uint16_t greatest_length;
	/**
	 * Set this if the answer changes no state and, apart from the fields that it declares (see
	 * plan.h), depends only on the TLV's octets, the session's identity and the rules. The fast
	 * path can then answer the TLV.
	 */
	bool plannable;
	/** Fills in the value and returns the flags. TLV_M ends the walk. */
	uint8_t (*answer)(struct answer *answer, const struct tlv *tlv);
	/** If set, this clears parts of a value whose length is wrong. */
	void (*malformed)(const struct tlv *tlv);
	/** If set, this fills in what is known only when the reply leaves. */
	void (*depart)(const struct reply *reply, const struct departure *departure,
		       const struct tlv *tlv);
};

/** Each is defined in a file of this folder, and has a row in the table in tlvs.c. */
extern const struct tlv_handler reflect_tlv_location, reflect_tlv_timestamp_info, reflect_tlv_cos,
	reflect_tlv_direct_measurement, reflect_tlv_access_report, reflect_tlv_follow_up,
	reflect_tlv_destination_node, reflect_tlv_return_path, reflect_tlv_micro_session,
	reflect_tlv_reflected_control;

/**
 * Sets the flags of each sub-TLV after the first `fixed` octets of a value to what `each` returns,
 * or to U where `each` is NULL. Returns TLV_M if one is malformed, else 0.
 */
uint8_t reflect_sub_tlvs_answer(struct answer *answer, const struct tlv *outer, size_t fixed,
				uint8_t (*each)(struct answer *answer, const struct tlv *sub));

/** Reads a value that is an address of 4 or 16 octets. Returns false for any other length. */
static inline bool
tlv_address(const struct tlv *tlv, struct ip_addr *addr)
{
	if (tlv->length != 4 && tlv->length != sizeof(*addr))
		return false;
	*addr = tlv->length == 4 ? ip_from_v4(tlv->value) : ip_from_v6(tlv->value);
	return true;
}
