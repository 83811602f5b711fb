/* SPDX-License-Identifier: BSD-3-Clause */
/* Timestamp Information: RFC 8972, section 4.3. */
#include "reflect/answer.h"

static uint8_t
answer_timestamp_info(struct answer *answer, const struct tlv *tlv)
{
	const struct arrival *arrival = answer->request->arrival;
	bool synchronised = arrival->error_estimate & ERROR_ESTIMATE_S;
	uint8_t source =
		synchronised ? answer->request->rules->sync_source : SYNC_SOURCE_FREE_RUNNING;

	tlv->value[0] = source;
	tlv->value[1] = arrival->receive_method;
	tlv->value[2] = source;
	tlv->value[3] = arrival->transmit_method;
	return sub_tlvs_answer(answer, tlv, TLV_TIMESTAMP_INFO_LEN, NULL);
}

/* Whether the NIC will send it at T3 is known only now. */
static void
depart_timestamp_info(const struct departure *departure, const struct tlv *tlv)
{
	tlv->value[3] = departure->reply->transmit_method;
}

const struct tlv_handler tlv_timestamp_info = {
	.least_length = TLV_TIMESTAMP_INFO_LEN,
	.greatest_length = UINT16_MAX,
	.answer = answer_timestamp_info,
	.depart = depart_timestamp_info,
};
