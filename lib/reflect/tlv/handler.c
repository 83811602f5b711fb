/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/tlv/handler.h"

uint8_t
reflect_sub_tlvs_answer(struct answer *answer, const struct tlv *outer, size_t fixed,
			uint8_t (*each)(struct answer *answer, const struct tlv *sub))
{
	struct tlv_walk walk = tlv_walk_start(outer->value + fixed, outer->length - fixed);
	struct tlv sub;

	while (walk.next < walk.end) {
		enum tlv_step step = tlv_next(&walk, &sub);

		if (step == TLV_END) {
			/* Senders pad a value to its least length with an all-zero sub-TLV. */
			if (walk.end - walk.next < TLV_HEADER_LEN || load32(walk.next) != 0)
				break;
			walk.next += TLV_HEADER_LEN;
			continue;
		}
		if (step == TLV_TRUNCATED)
			sub.header[0] = TLV_M;
		else
			sub.header[0] = each != NULL ? each(answer, &sub) : TLV_U;
		if (sub.header[0] & TLV_M)
			return TLV_M;
	}
	return 0;
}
