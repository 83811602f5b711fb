/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/tlv/timestamp_info.h"

#include "reflect/tlv/handler.h"

#define METHOD_OUT 3

uint8_t
reflect_sync_source(const struct rules *rules, uint16_t error_estimate)
{
	return error_estimate & ERROR_ESTIMATE_S ? rules->sync_source : SYNC_SOURCE_FREE_RUNNING;
}

static uint8_t
answer_timestamp_info(struct answer *answer, const struct tlv *tlv)
{
	const struct arrival *arrival = answer->request->arrival;

	field_write_arrival_clock(
		tlv->value, reflect_sync_source(answer->request->rules, arrival->error_estimate),
		arrival->receive_method);
	/* This value remains if a malformed sub-TLV ends the walk at departure. */
	field_write_method(tlv->value + METHOD_OUT, TIMESTAMP_SW_LOCAL);
	plan_field(answer->draft, FIELD_ARRIVAL_CLOCK, tlv->value, METHOD_OUT);
	plan_field(answer->draft, FIELD_DEPARTURE_METHOD, tlv->value + METHOD_OUT, 1);
	return reflect_sub_tlvs_answer(answer, tlv, TLV_TIMESTAMP_INFO_LEN, NULL);
}

/* Only at departure is it known whether the NIC schedules the reply. */
static void
depart_timestamp_info(const struct reply *reply, const struct departure *departure,
		      const struct tlv *tlv)
{
	(void)reply;
	field_write_method(tlv->value + METHOD_OUT, departure->method);
}

const struct tlv_handler reflect_tlv_timestamp_info = {
	.least_length = TLV_TIMESTAMP_INFO_LEN,
	.greatest_length = UINT16_MAX,
	.plannable = true,
	.answer = answer_timestamp_info,
	.depart = depart_timestamp_info,
};
