/* SPDX-License-Identifier: BSD-3-Clause */
/* Follow-Up Telemetry: RFC 8972, section 4.7. */
#include "reflect/tlv/handler.h"

#define FOLLOW_UP_METHOD 12

static void
clear_fields(const struct tlv *tlv)
{
	memset(tlv->value, 0, MIN(tlv->length, FOLLOW_UP_METHOD));
}

static uint8_t
answer_follow_up(struct answer *answer, const struct tlv *tlv)
{
	memset(tlv->value, 0, TLV_FOLLOW_UP_LEN);
	plan_field(answer->draft, FIELD_PREVIOUS_REPLY, tlv->value, TLV_FOLLOW_UP_LEN);
	answer->reply->follow_up = true;
	return 0;
}

static void
depart_follow_up(const struct reply *reply, const struct departure *departure,
		 const struct tlv *tlv)
{
	field_write_previous_reply(tlv->value, departure, reply->stateful, reply->scale,
				   reply->format);
}

const struct tlv_handler reflect_tlv_follow_up = {
	.least_length = TLV_FOLLOW_UP_LEN,
	.greatest_length = TLV_FOLLOW_UP_LEN,
	.plannable = true,
	.answer = answer_follow_up,
	.malformed = clear_fields,
	.depart = depart_follow_up,
};
