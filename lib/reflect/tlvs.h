/* SPDX-License-Identifier: BSD-3-Clause */
/* The TLV walk of RFC 8972, section 4, and the table of handlers. */
#pragma once

#include "reflect/answer.h"

/** Sets of TLV types, with a bit for each. No type above 31 is in either. */
struct tlv_types {
	uint32_t known;
	uint32_t tidied; /* their handlers have a malformed() function */
};

/** Describes the table of handlers, for the fast path. */
struct tlv_types reflect_tlv_types(void);

/** Answers every TLV of the request in place, and records a plan if there is a draft. */
void reflect_tlvs_answer(struct answer *answer);

/** Calls the depart() function of each TLV that was answered without U or M. */
void reflect_tlvs_depart(const struct reply *reply, const struct departure *departure,
			 uint8_t *payload);
