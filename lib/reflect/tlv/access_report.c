/* SPDX-License-Identifier: BSD-3-Clause */
/* Access Report: RFC 8972, section 4.6. */
#include "reflect/tlv/handler.h"

#define ACCESS_3GPP 1
#define ACCESS_NON_3GPP 2
#define RETURN_CODE 1

static uint8_t
answer_access_report(struct answer *answer, const struct tlv *tlv)
{
	uint8_t id = tlv->value[0] >> 4;

	plan_keep(answer->draft, tlv->value + RETURN_CODE, 1);
	/* The RFC says to discard it, but a reply must keep its request's length, so flag it. */
	if (id != ACCESS_3GPP && id != ACCESS_NON_3GPP)
		return TLV_U;
	tlv->value[0] = id << 4;
	store16(tlv->value + 2, 0);
	return 0;
}

const struct tlv_handler reflect_tlv_access_report = {
	.least_length = TLV_ACCESS_REPORT_LEN,
	.greatest_length = TLV_ACCESS_REPORT_LEN,
	.plannable = true,
	.answer = answer_access_report,
};
