/* SPDX-License-Identifier: BSD-3-Clause */
/* Direct Measurement: RFC 8972, section 4.5. In profile are the session's own test packets. */
#include "reflect/answer.h"

#define R_RXC 4
#define R_TXC 8

static uint8_t
answer_direct_measurement(struct answer *answer, const struct tlv *tlv)
{
	const struct session *session = answer->request->session.hot;

	if (session == NULL)
		return TLV_U;
	store_be32(tlv->value + R_RXC, session->packets);
	return 0;
}

/* Both counters include the packet that carries them. */
static void
depart_direct_measurement(const struct departure *departure, const struct tlv *tlv)
{
	store_be32(tlv->value + R_TXC, departure->session.hot->replies + 1);
}

const struct tlv_handler tlv_direct_measurement = {
	.least_length = TLV_DIRECT_MEASUREMENT_LEN,
	.greatest_length = TLV_DIRECT_MEASUREMENT_LEN,
	.answer = answer_direct_measurement,
	.depart = depart_direct_measurement,
};
