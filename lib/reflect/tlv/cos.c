/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/tlv/cos.h"

#include "reflect/tlv/handler.h"
#include "wire/cos.h"

uint8_t
reflect_choose_cos_tos(const struct policy *policy, uint8_t received, const uint8_t *value)
{
	const struct cos cos = cos_load(value);

	return tos_make(policy_choose_dscp(policy, cos.dscp1, tos_dscp(received)),
			policy_permits_ecn(policy, cos.ec1) ? cos.ec1 : ECN_NOT_ECT);
}

uint8_t
reflect_answer_cos(uint8_t *value, uint8_t received, uint8_t replied)
{
	const uint8_t dscp = tos_dscp(replied), ecn = tos_ecn(replied);
	struct cos cos = cos_load(value);

	cos.dscp2 = tos_dscp(received);
	cos.ec2 = tos_ecn(received);
	cos.rpd = dscp == cos.dscp1 ? COS_RPD_USED : COS_RPD_REFUSED;
	if (ecn == cos.ec1)
		cos.rpe = COS_RPE_USED;
	else
		cos.rpe = ecn == ECN_NOT_ECT ? COS_RPE_REFUSED : COS_RPE_NOT_SET;
	cos_store(value, cos);
	return dscp == cos.dscp1 || dscp == cos.dscp2 ? 0 : TLV_C;
}

static uint8_t
answer_cos(struct answer *answer, const struct tlv *tlv)
{
	const uint8_t received = answer->request->frame.envelope.tos;

	plan_field(answer->draft, FIELD_COS, tlv->value, TLV_COS_LEN);
	/* Only the first CoS TLV sets the TOS. A later one reports whether that suits it too. */
	if (!answer->marks_chosen)
		answer->envelope.tos =
			reflect_choose_cos_tos(answer->request->policy, received, tlv->value);
	answer->marks_chosen = true;
	return reflect_answer_cos(tlv->value, received, answer->envelope.tos);
}

const struct tlv_handler reflect_tlv_cos = {
	.least_length = TLV_COS_LEN,
	.greatest_length = TLV_COS_LEN,
	.plannable = true,
	.answer = answer_cos,
};
