/* SPDX-License-Identifier: BSD-3-Clause */
/* Location: RFC 8972, section 4.2. A field that policy withholds is zero. */
#include "reflect/tlv/handler.h"

#define MAC_VALUE_LEN 8
#define IP_VALUE_LEN 16

static uint8_t
report(const struct answer *answer, const struct tlv *sub, size_t value_length, uint8_t type,
       enum location_field permission, enum field field, const uint8_t *bytes, size_t length)
{
	if (sub->length != value_length)
		return TLV_M;
	sub->header[1] = type;
	memset(sub->value, 0, value_length);
	if (answer->request->policy->settings->location & permission) {
		memcpy(sub->value, bytes, length);
		plan_field(answer->draft, field, sub->value, length);
	}
	return 0;
}

static uint8_t
answer_sub_tlv(struct answer *answer, const struct tlv *sub)
{
	const struct envelope *received = &answer->request->frame.envelope;
	bool v4 = ip_is_v4(&received->src);

	switch (sub->type) {
	case SUB_TLV_SOURCE_MAC:
		return report(answer, sub, MAC_VALUE_LEN, SUB_TLV_SOURCE_EUI48, LOCATION_MAC,
			      FIELD_SOURCE_MAC, received->src_mac, MAC_LEN);
	case SUB_TLV_DESTINATION_IP:
		return report(answer, sub, IP_VALUE_LEN,
			      v4 ? SUB_TLV_DESTINATION_IPV4 : SUB_TLV_DESTINATION_IPV6,
			      LOCATION_DESTINATION, FIELD_DESTINATION_ADDRESS,
			      ip_bytes(&received->dst), ip_size(&received->dst));
	case SUB_TLV_SOURCE_IP:
		return report(answer, sub, IP_VALUE_LEN,
			      v4 ? SUB_TLV_SOURCE_IPV4 : SUB_TLV_SOURCE_IPV6, LOCATION_SOURCE,
			      FIELD_SOURCE_ADDRESS, ip_bytes(&received->src),
			      ip_size(&received->src));
	default:
		return TLV_U;
	}
}

static uint8_t
answer_location(struct answer *answer, const struct tlv *tlv)
{
	const struct request *request = answer->request;
	bool shown = request->policy->settings->location & LOCATION_PORTS;

	store_be16(tlv->value, shown ? request->dst_port : 0);
	store_be16(tlv->value + 2, shown ? request->src_port : 0);
	if (shown)
		plan_field(answer->draft, FIELD_PORTS, tlv->value, TLV_LOCATION_LEN);
	return reflect_sub_tlvs_answer(answer, tlv, TLV_LOCATION_LEN, answer_sub_tlv);
}

const struct tlv_handler reflect_tlv_location = {
	.least_length = TLV_LOCATION_LEN,
	.greatest_length = UINT16_MAX,
	.plannable = true,
	.answer = answer_location,
};
