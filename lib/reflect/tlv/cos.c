/* SPDX-License-Identifier: BSD-3-Clause */
/* Class of Service: RFC 8972 section 4.4, as updated by draft-ietf-ippm-stamp-cos-ecn. */
#include "wire/cos.h"

#include "reflect/answer.h"

static uint8_t
answer_cos(struct answer *answer, const struct tlv *tlv)
{
	const struct policy *policy = answer->request->policy;
	uint8_t received = answer->request->frame.envelope.tos;
	struct cos cos = cos_load(tlv->value);

	cos.dscp2 = tos_dscp(received);
	cos.ec2 = tos_ecn(received);
	/* The first sets the header; any other learns whether that happens to be what it asked. */
	if (!answer->marks_chosen)
		answer->envelope.tos =
			tos_make(policy_choose_dscp(policy, cos.dscp1, cos.dscp2),
				 policy_permits_ecn(policy, cos.ec1) ? cos.ec1 : ECN_NOT_ECT);
	answer->marks_chosen = true;

	uint8_t dscp = tos_dscp(answer->envelope.tos), ecn = tos_ecn(answer->envelope.tos);

	cos.rpd = dscp == cos.dscp1 ? COS_RPD_USED : COS_RPD_REFUSED;
	if (ecn == cos.ec1)
		cos.rpe = COS_RPE_USED;
	else
		cos.rpe = ecn == ECN_NOT_ECT ? COS_RPE_REFUSED : COS_RPE_NOT_SET;
	cos_store(tlv->value, cos);
	return dscp == cos.dscp1 || dscp == cos.dscp2 ? 0 : TLV_C;
}

const struct tlv_handler tlv_cos = {
	.least_length = TLV_COS_LEN,
	.greatest_length = TLV_COS_LEN,
	.answer = answer_cos,
};
