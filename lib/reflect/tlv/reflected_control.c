/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Reflected Test Packet Control and its Address Group sub-TLVs (draft-ietf-ippm-asymmetrical-pkts).
 * train.c decides on the requested replies, once all TLVs have been read.
 */
#include "reflect/tlv/handler.h"

#define L3_GROUP_PREFIX 4

static bool
has_mac_in_group(const struct rules *rules, const uint8_t *mask, const uint8_t *group)
{
	for (size_t port = 0; port < rules->port_count; port++) {
		uint8_t difference = 0;

		for (size_t i = 0; i < MAC_LEN; i++)
			difference |= (rules->ports[port].mac[i] & mask[i]) ^ group[i];
		if (difference == 0)
			return true;
	}
	return false;
}

static uint8_t
match_l2_group(struct answer *answer, const struct tlv *sub)
{
	if (sub->length != 4 && sub->length != 2 * MAC_LEN && sub->length != 16)
		return TLV_M;
	/* We have no 16-bit or EUI-64 address that could match. */
	if (sub->length != 2 * MAC_LEN ||
	    !has_mac_in_group(answer->request->rules, sub->value, sub->value + MAC_LEN))
		answer->drop = DROP_ADDRESS_GROUP;
	return 0;
}

static uint8_t
match_l3_group(struct answer *answer, const struct tlv *sub)
{
	if (sub->length < L3_GROUP_PREFIX)
		return TLV_M;

	const struct tlv address = {.value = sub->value + L3_GROUP_PREFIX,
				    .length = sub->length - L3_GROUP_PREFIX};
	struct ip_prefix group;

	if (!tlv_address(&address, &group.addr) || sub->value[0] > address.length * 8)
		return TLV_M;
	group.length = 128 - address.length * 8 + sub->value[0];
	memset(sub->value + 1, 0, L3_GROUP_PREFIX - 1);

	/* A masked address never equals a prefix that has host bits set. */
	struct ip_prefix network = prefix_network(&group);

	if (!ip_equal(&network.addr, &group.addr) || ip_size(&group.addr) != address.length ||
	    !rules_node_has(answer->request->rules, &group))
		answer->drop = DROP_ADDRESS_GROUP;
	return 0;
}

static uint8_t
answer_sub_tlv(struct answer *answer, const struct tlv *sub)
{
	if (sub->type == SUB_TLV_L2_ADDRESS_GROUP)
		return match_l2_group(answer, sub);
	return sub->type == SUB_TLV_L3_ADDRESS_GROUP ? match_l3_group(answer, sub) : TLV_U;
}

static uint8_t
answer_reflected_control(struct answer *answer, const struct tlv *tlv)
{
	if (answer->control != NULL)
		return TLV_U;
	if (reflect_sub_tlvs_answer(answer, tlv, TLV_REFLECTED_CONTROL_LEN, answer_sub_tlv) != 0)
		return TLV_M;
	answer->control = tlv->header;
	return 0;
}

const struct tlv_handler reflect_tlv_reflected_control = {
	.least_length = TLV_REFLECTED_CONTROL_LEN,
	.greatest_length = UINT16_MAX,
	.answer = answer_reflected_control,
};
