/* SPDX-License-Identifier: BSD-3-Clause */
#include <stdio.h>

#include "wire/frame.h"

uint32_t
envelope_vlan(const struct envelope *envelope)
{
	uint32_t outer = envelope->tag_count > 0 ? load_be16(envelope->tags + 2) & VLAN_ID_MASK : 0;
	uint32_t inner = envelope->tag_count > 1
				 ? load_be16(envelope->tags + VLAN_TAG_LEN + 2) & VLAN_ID_MASK
				 : 0;

	return outer == 0 ? inner << VLAN_ID_BITS : outer << VLAN_ID_BITS | inner;
}

struct addr_text
vlan_format(uint32_t vlan)
{
	struct addr_text out = {""};

	if (vlan & VLAN_ID_MASK)
		snprintf(out.text, sizeof(out.text), "%u.%u", vlan >> VLAN_ID_BITS,
			 vlan & VLAN_ID_MASK);
	else if (vlan != 0)
		snprintf(out.text, sizeof(out.text), "%u", vlan >> VLAN_ID_BITS);
	return out;
}

uint8_t
vlan_write_tags(uint8_t *tags, uint32_t vlan)
{
	uint32_t inner = vlan & VLAN_ID_MASK;

	if (vlan == 0)
		return 0;
	store_be16(tags, inner != 0 ? ETHER_TYPE_QINQ : ETHER_TYPE_VLAN);
	store_be16(tags + 2, vlan >> VLAN_ID_BITS);
	if (inner == 0)
		return 1;
	store_be16(tags + VLAN_TAG_LEN, ETHER_TYPE_VLAN);
	store_be16(tags + VLAN_TAG_LEN + 2, inner);
	return 2;
}
