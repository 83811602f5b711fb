/* SPDX-License-Identifier: BSD-3-Clause */
/* Destination Node Address: RFC 9503, section 3. */
#include "reflect/tlv/handler.h"

static uint8_t
answer_destination_node(struct answer *answer, const struct tlv *tlv)
{
	struct ip_prefix node = {.length = 128};

	if (!tlv_address(tlv, &node.addr))
		return TLV_M;
	if (!rules_node_has(answer->request->rules, &node))
		return TLV_U;
	if (ip_is_v4(&node.addr) == ip_is_v4(&answer->envelope.src) &&
	    !ip_equal(&node.addr, &answer->envelope.src)) {
		answer->envelope.src = node.addr;
		plan_abandon(answer->draft);
	}
	return 0;
}

const struct tlv_handler reflect_tlv_destination_node = {
	.greatest_length = sizeof(struct ip_addr),
	.plannable = true,
	.answer = answer_destination_node,
};
