/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/tlvs.h"

#include "base/json.h"

#define FOR_EACH_TYPE(type, set)                                                                   \
	for (uint32_t left = (set), type; left != 0 && ((type) = __builtin_ctz(left), true);       \
	     left &= left - 1)

static size_t
value_length(const struct sender_config *config, unsigned int type)
{
	const struct tlv_kind *kind = &sender_tlv_kinds[type];

	return kind->length != NULL ? kind->length(&config->values) : kind->least;
}

/* RFC 8972, section 4.8: padding alone needs no HMAC TLV. */
static bool
is_signed(const struct sender_config *config, uint32_t tlvs)
{
	return config->key != NULL && (tlvs != 0 || !config->authenticated);
}

size_t
sender_tlvs_length(const struct sender_config *config, uint32_t tlvs)
{
	size_t length = is_signed(config, tlvs) ? TLV_HEADER_LEN + TLV_HMAC_LEN : 0;

	FOR_EACH_TYPE(type, tlvs)
	length += TLV_HEADER_LEN + value_length(config, type);
	return length;
}

/* RFC 8972, section 4: a Session-Sender sets U and clears the other flags. */
static uint8_t *
append(uint8_t **end, uint8_t type, size_t length)
{
	uint8_t *value = tlv_put_header(*end, TLV_U, type, length);

	*end = value + length;
	return memset(value, 0, length);
}

size_t
sender_tlvs_write(const struct sender *sender, const struct slot *slot, uint8_t *payload)
{
	const struct sender_config *config = &sender->config;
	uint8_t *end = payload + sender->layout->base_length;

	FOR_EACH_TYPE(type, slot->tlvs)
	{
		uint8_t *value = append(&end, type, value_length(config, type));

		if (sender_tlv_kinds[type].write != NULL)
			sender_tlv_kinds[type].write(sender, slot, value);
	}
	if (is_signed(config, slot->tlvs)) {
		size_t offset = end - payload;

		append(&end, TLV_HMAC, TLV_HMAC_LEN);
		hmac_sign_tlvs(config->key, payload, sender->layout->base_length, offset);
	}
	if (!slot_is_closing(slot) && config->size >= end - payload + TLV_HEADER_LEN)
		append(&end, TLV_EXTRA_PADDING, config->size - (end - payload) - TLV_HEADER_LEN);
	return end - payload;
}

/* RFC 8972, sections 4 and 4.8: either fault discards every TLV. */
static uint32_t
check_integrity(const struct sender *sender, uint32_t asked, uint8_t *payload, struct tlv_walk walk)
{
	const struct sender_config *config = &sender->config;
	bool needed = is_signed(config, asked), verified = false, passed_hmac = false;
	struct tlv tlv;

	while (tlv_next(&walk, &tlv) == TLV_FOUND) {
		if (tlv.header[0] & TLV_I)
			return NOTE_BIT(NOTE_TLV_INTEGRITY);
		if (passed_hmac) {
			verified &= tlv.type == TLV_EXTRA_PADDING;
		} else if (needed && tlv.type == TLV_HMAC) {
			passed_hmac = true;
			verified =
				tlv.length == TLV_HMAC_LEN &&
				hmac_verify_tlvs(config->key, payload, sender->layout->base_length,
						 tlv.header - payload);
		}
	}
	return needed && !verified ? NOTE_BIT(NOTE_TLV_HMAC) : 0;
}

static enum tlv_outcome
classify(const struct tlv *tlv, enum tlv_step step, bool ours)
{
	if (step == TLV_TRUNCATED || (tlv->header[0] & TLV_M))
		return TLV_MALFORMED;
	if (!ours || (tlv->header[0] & TLV_U))
		return TLV_UNRECOGNISED;
	if (tlv->length < sender_tlv_kinds[tlv->type].least ||
	    tlv->length > sender_tlv_kinds[tlv->type].most)
		return TLV_MALFORMED;
	return tlv->header[0] & TLV_C ? TLV_NOT_MET : TLV_ANSWERED;
}

uint32_t
sender_tlvs_check(const struct sender *sender, uint32_t asked, uint8_t *payload, size_t length,
		  struct reply_tlvs *tlvs)
{
	size_t base = MIN(sender->layout->base_length, length);
	struct tlv_walk walk = tlv_walk_start(payload + base, length - base);
	uint32_t notes = check_integrity(sender, asked, payload, walk);
	enum tlv_step step;
	struct tlv tlv;

	tlvs->usable = tlvs->returned = tlvs->not_met = 0;
	memset(tlvs->outcomes, notes != 0 ? TLV_DISCARDED : TLV_MISSING, sizeof(tlvs->outcomes));
	while (notes == 0 && (step = tlv_next(&walk, &tlv)) != TLV_END) {
		bool ours = tlv.type < SENDER_TLV_TYPES &&
			    (asked & ~tlvs->returned & TLV_BIT(tlv.type));
		enum tlv_outcome outcome = classify(&tlv, step, ours);

		if (outcome == TLV_MALFORMED)
			notes = NOTE_BIT(NOTE_TLV_MALFORMED);
		if (!ours)
			continue;
		tlvs->returned |= TLV_BIT(tlv.type);
		tlvs->not_met |= tlv.header[0] & TLV_C ? TLV_BIT(tlv.type) : 0;
		tlvs->outcomes[tlv.type] = outcome;
		if (outcome == TLV_ANSWERED || outcome == TLV_NOT_MET) {
			tlvs->usable |= TLV_BIT(tlv.type);
			tlvs->by_type[tlv.type] = tlv;
		}
	}
	return notes;
}

void
sender_tlvs_record(struct sender_results *results, uint32_t asked, const struct reply_tlvs *tlvs)
{
	FOR_EACH_TYPE(type, asked)
	{
		results->tlvs[type][tlvs->outcomes[type]]++;
		if ((tlvs->usable & TLV_BIT(type)) && sender_tlv_kinds[type].read != NULL)
			sender_tlv_kinds[type].read(&results->answers, &tlvs->by_type[type]);
	}
	results->answers.present |= tlvs->usable;
}

json_t *
sender_tlvs_json(const struct sender_results *results)
{
	static const char *const outcomes[TLV_OUTCOMES] = {"answered", "unrecognised", "malformed",
							   "not_met",  "discarded",    "missing"};
	json_t *all = json_object();

	for (unsigned int type = 0; type < SENDER_TLV_TYPES; type++) {
		json_t *object = json_object();

		for (int outcome = 0; outcome < TLV_OUTCOMES; outcome++)
			if (results->tlvs[type][outcome] > 0)
				json_put_int(object, outcomes[outcome],
					     results->tlvs[type][outcome]);
		if (type == TLV_ACCESS_REPORT && results->access_reports > 0)
			json_put_int(object, "sent", results->access_reports);
		if ((results->answers.present & TLV_BIT(type)) &&
		    sender_tlv_kinds[type].json != NULL)
			sender_tlv_kinds[type].json(results, object);
		if (json_object_size(object) > 0)
			json_object_set(all, sender_tlv_kinds[type].name, object);
		json_decref(object);
	}
	return all;
}
