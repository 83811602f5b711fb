/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/tlvs.h"

#include "reflect/tlv/handler.h"

/* These types must start with an enterprise number. */
#define FIRST_PRIVATE_TYPE 252
#define LAST_PRIVATE_TYPE 254
#define ENTERPRISE_NUMBER_LEN 4

static uint8_t
answer_padding(struct answer *answer, const struct tlv *tlv)
{
	plan_padding(answer->draft, tlv->value, tlv->length);
	return 0;
}

/*
 * reflect_admit() has verified the HMAC TLV, and reflect_depart() signs it. Without a key neither
 * is possible, so the TLV is unrecognised.
 */
static uint8_t
answer_hmac(struct answer *answer, const struct tlv *tlv)
{
	if (answer->request->tlv_key == NULL) {
		plan_keep(answer->draft, tlv->value, tlv->length);
		return TLV_U;
	}
	plan_field(answer->draft, FIELD_HMAC, tlv->value, tlv->length);
	answer->reply->hmac_tlv = tlv->header - answer->request->payload;
	return 0;
}

static const struct tlv_handler tlv_extra_padding = {
	.greatest_length = UINT16_MAX, .plannable = true, .answer = answer_padding};
static const struct tlv_handler tlv_hmac = {.least_length = TLV_HMAC_LEN,
					    .greatest_length = TLV_HMAC_LEN,
					    .plannable = true,
					    .answer = answer_hmac};

/* The table has one entry for each bit of the sets in struct tlv_types. */
static const struct tlv_handler *const handlers[32] = {
	[TLV_EXTRA_PADDING] = &tlv_extra_padding,
	[TLV_LOCATION] = &reflect_tlv_location,
	[TLV_TIMESTAMP_INFO] = &reflect_tlv_timestamp_info,
	[TLV_COS] = &reflect_tlv_cos,
	[TLV_DIRECT_MEASUREMENT] = &reflect_tlv_direct_measurement,
	[TLV_ACCESS_REPORT] = &reflect_tlv_access_report,
	[TLV_FOLLOW_UP] = &reflect_tlv_follow_up,
	[TLV_HMAC] = &tlv_hmac,
	[TLV_DESTINATION_NODE] = &reflect_tlv_destination_node,
	[TLV_RETURN_PATH] = &reflect_tlv_return_path,
	[TLV_MICRO_SESSION] = &reflect_tlv_micro_session,
	[TLV_REFLECTED_CONTROL] = &reflect_tlv_reflected_control,
};

struct tlv_types
reflect_tlv_types(void)
{
	struct tlv_types types = {0};

	for (uint32_t type = 0; type < ARRAY_SIZE(handlers); type++) {
		types.known |= (uint32_t)(handlers[type] != NULL) << type;
		types.tidied |=
			(uint32_t)(handlers[type] != NULL && handlers[type]->malformed != NULL)
			<< type;
	}
	return types;
}

static uint8_t
answer_one(struct answer *answer, const struct tlv *tlv, bool truncated)
{
	const struct tlv_handler *handler =
		tlv->type < ARRAY_SIZE(handlers) ? handlers[tlv->type] : NULL;

	if (handler == NULL) {
		bool private = tlv->type >= FIRST_PRIVATE_TYPE && tlv->type <= LAST_PRIVATE_TYPE;

		plan_keep(answer->draft, tlv->value, tlv->length);
		return truncated || (private && tlv->length < ENTERPRISE_NUMBER_LEN) ? TLV_U | TLV_M
										     : TLV_U;
	}
	if (truncated || tlv->length < handler->least_length ||
	    tlv->length > handler->greatest_length) {
		if (handler->malformed != NULL)
			handler->malformed(tlv);
		return TLV_M;
	}
	if (!handler->plannable)
		plan_abandon(answer->draft);
	answer->reply->late_tlvs |= handler->depart != NULL;
	return handler->answer(answer, tlv);
}

void
reflect_tlvs_answer(struct answer *answer)
{
	const struct request *request = answer->request;
	struct tlv_walk walk = request_tlvs(request);
	enum tlv_step step = TLV_FOUND;
	struct tlv tlv;

	plan_begin(answer->draft, request->payload, request->layout->base_length, request->length);
	while (step == TLV_FOUND && answer->drop == DROP_NONE &&
	       (step = tlv_next(&walk, &tlv)) != TLV_END) {
		if (request->tlvs_forged) {
			tlv.header[0] |= TLV_I;
		} else if (!answer->walk_stopped) {
			tlv.header[0] = answer_one(answer, &tlv, step == TLV_TRUNCATED);
			answer->walk_stopped = tlv.header[0] & TLV_M;
		} else if (tlv.type == TLV_HMAC && request->tlv_key != NULL) {
			/*
			 * TLVs after a malformed one are only copied, but the HMAC TLV is still
			 * signed, so that the sender can trust the M flag.
			 */
			tlv.header[0] = answer_hmac(answer, &tlv);
		}
	}
	if (request->tlvs_forged || answer->walk_stopped || answer->drop != DROP_NONE)
		plan_abandon(answer->draft);
	/* A plan must match the type 0 that ended the walk, but nothing after it. */
	if (walk.end - walk.next > 2)
		plan_keep(answer->draft, walk.next + 2, walk.end - walk.next - 2);
	plan_finish(answer->draft);
}

void
reflect_tlvs_depart(const struct reply *reply, const struct departure *departure, uint8_t *payload)
{
	size_t base = stamp_layout(reply->base_key != NULL)->base_length;
	struct tlv_walk walk = tlv_walk_start(payload + base, reply->length - base);
	struct tlv tlv;

	while (tlv_next(&walk, &tlv) == TLV_FOUND && !(tlv.header[0] & TLV_M))
		if (!(tlv.header[0] & TLV_U) && handlers[tlv.type]->depart != NULL)
			handlers[tlv.type]->depart(reply, departure, &tlv);
}
