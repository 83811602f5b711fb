/* SPDX-License-Identifier: BSD-3-Clause */
/* Micro-session ID: RFC 9534, section 3.2. Each port is one member link. */
#include "reflect/tlv/handler.h"

#define REFLECTOR_ID 2

static uint8_t
answer_micro_session(struct answer *answer, const struct tlv *tlv)
{
	const struct request *request = answer->request;
	uint16_t ours = request->rules->ports[request->port].micro_session_id ?: request->port + 1;
	uint16_t expected = load_be16(tlv->value + REFLECTOR_ID);

	plan_keep(answer->draft, tlv->value, REFLECTOR_ID);
	answer->same_link = true;
	if (expected != 0 && expected != ours)
		answer->drop = DROP_MICRO_SESSION;
	store_be16(tlv->value + REFLECTOR_ID, ours);
	return 0;
}

const struct tlv_handler reflect_tlv_micro_session = {
	.least_length = TLV_MICRO_SESSION_LEN,
	.greatest_length = TLV_MICRO_SESSION_LEN,
	.plannable = true,
	.answer = answer_micro_session,
};
