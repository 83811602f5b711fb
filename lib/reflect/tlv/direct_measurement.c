/* SPDX-License-Identifier: BSD-3-Clause */
/* Direct Measurement: RFC 8972, section 4.5. The counters cover the session's own test packets. */
#include "reflect/tlv/handler.h"

#define R_RXC 4

static uint8_t
answer_direct_measurement(struct answer *answer, const struct tlv *tlv)
{
	plan_keep(answer->draft, tlv->value, R_RXC);
	plan_field(answer->draft, FIELD_COUNTERS, tlv->value + R_RXC, tlv->length - R_RXC);
	return answer->request->session.hot != NULL ? 0 : TLV_U;
}

static void
depart_direct_measurement(const struct reply *reply, const struct departure *departure,
			  const struct tlv *tlv)
{
	field_write_counters(tlv->value + R_RXC, reply->packets, departure->number);
}

const struct tlv_handler reflect_tlv_direct_measurement = {
	.least_length = TLV_DIRECT_MEASUREMENT_LEN,
	.greatest_length = TLV_DIRECT_MEASUREMENT_LEN,
	.plannable = true,
	.answer = answer_direct_measurement,
	.depart = depart_direct_measurement,
};
