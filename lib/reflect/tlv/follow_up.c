/* SPDX-License-Identifier: BSD-3-Clause */
/* Follow-Up Telemetry: RFC 8972, section 4.7. */
#include "reflect/answer.h"

#define FOLLOW_UP_TIMESTAMP 4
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
	answer->reply->follow_up = true;
	return 0;
}

static void
depart_follow_up(const struct departure *departure, const struct tlv *tlv)
{
	const struct reply *reply = departure->reply;
	const struct session *session = departure->session.hot;

	tlv->value[FOLLOW_UP_METHOD] = reply->follow_up_method;
	if (!reply->stateful || session->last_sent_ns == 0)
		return;
	store_be32(tlv->value, session->replies - 1);
	store_be64(tlv->value + FOLLOW_UP_TIMESTAMP,
		   timestamp_encode(reply->format, session->last_sent_ns + reply->utc_offset_ns,
				    reply->tai_offset));
}

const struct tlv_handler tlv_follow_up = {
	.least_length = TLV_FOLLOW_UP_LEN,
	.greatest_length = TLV_FOLLOW_UP_LEN,
	.answer = answer_follow_up,
	.malformed = clear_fields,
	.depart = depart_follow_up,
};
