/* SPDX-License-Identifier: BSD-3-Clause */
/* Verdicts on the marks. Where the reflector may be the cause, the verdict is unknown. */
#include "sender/reply.h"
#include "wire/cos.h"

/*
 * Some reflectors put the received TOS octet two bits late, where it covers RPD. Read by the RFC,
 * that would look like remarking.
 */
static bool
is_misplaced(const uint8_t *value, struct cos cos, uint8_t sent)
{
	return cos.rpe == COS_RPE_UNSUPPORTED && sent != 0 && (value[0] & 3) == 0 &&
	       value[1] == sent;
}

static void
read_cos(struct reading *reading, const uint8_t *value)
{
	struct sender_reply *reply = reading->reply;
	struct marks_seen *reverse = &reply->marks[REVERSE];
	struct cos cos = cos_load(value);
	bool misplaced = is_misplaced(value, cos, reply->probe.tos);

	/*
	 * A TOS of 1 is no evidence: bleaching and a refused reply DSCP would give the same bits.
	 */
	reading->sender->cos_unreadable |= misplaced && reply->probe.tos > 1;
	if (reading->sender->cos_unreadable || misplaced || cos.rpd > COS_RPD_REFUSED ||
	    cos.dscp1 != tos_dscp(reply->probe.reply_tos)) {
		reply->notes |= NOTE_BIT(NOTE_COS_LAYOUT);
		return;
	}
	reply->marks[FORWARD] = marks_judge(reply->probe.tos, tos_make(cos.dscp2, cos.ec2));
	/* draft-ietf-ippm-stamp-cos-ecn, sections 3.2 and 3.3. */
	*reverse = marks_judge(reply->probe.reply_tos, reading->arrival->tos);
	if (cos.rpd == COS_RPD_REFUSED)
		reverse->verdict[MARK_DSCP] = VERDICT_REFUSED;
	if (cos.rpe == COS_RPE_REFUSED) {
		reverse->verdict[MARK_ECN] = VERDICT_REFUSED;
	} else if (cos.rpe != COS_RPE_USED) {
		reverse->verdict[MARK_ECN] = VERDICT_UNKNOWN;
		reverse->congested &= tos_ecn(reply->probe.tos) != ECN_CE;
		reply->notes |= NOTE_BIT(NOTE_NO_REVERSE_ECN);
	}
}

/* The reflector does fill the field in, so the zeros that it gave earlier were bleaching. */
static void
believe_zero_fields(struct sender *sender)
{
	uint64_t held = sender->zero_tos_fields;

	sender->zero_tos_fields = 0;
	sender->tos_field_works = true;
	if (sender->results == NULL)
		return;
	for (int field = 0; field < MARK_FIELDS; field++) {
		uint64_t *verdicts = sender->results->directions[FORWARD].verdicts[field];

		verdicts[VERDICT_UNKNOWN] -= held;
		verdicts[mark_judge(field, sender->config.tos, 0)] += held;
		if (mark_of(field, sender->config.tos) != 0)
			sender->results->directions[FORWARD].changed_to[change_index(field, 0)] +=
				held;
	}
	sender->results->notes[NOTE_NO_TOS_FIELD] -= held;
}

/* RFC 7750, section 2.2. A reflector without the field leaves zeros or padding in its place. */
static void
read_tos_field(struct reading *reading)
{
	struct sender *sender = reading->sender;
	struct sender_reply *reply = reading->reply;
	size_t offset = sender->layout->sender_tos;
	const uint8_t *payload = reading->arrival->payload;

	if (!reading_has(reading, offset, 1) ||
	    (sender->config.tos_field == TOS_FIELD_POSSIBLE &&
	     (!reading_has(reading, offset, 3) || load16(payload + offset + 1) != 0))) {
		reply->notes |= NOTE_BIT(NOTE_NO_TOS_FIELD);
		return;
	}
	if (payload[offset] != 0 && !sender->tos_field_works)
		believe_zero_fields(sender);
	if (!sender->tos_field_works) {
		reply->notes |= NOTE_BIT(NOTE_NO_TOS_FIELD);
		sender->zero_tos_fields += !slot_is_closing(reading->slot) && !reply->duplicate &&
					   reply->probe.tos == sender->config.tos;
		return;
	}
	reply->marks[FORWARD] = marks_judge(reply->probe.tos, payload[offset]);
	/* A reply usually takes the DSCP that arrived; if it has another, policy may be why. */
	if (tos_dscp(payload[offset]) == 0 || sender->config.reply_dscp_agreed)
		return;
	if (tos_dscp(payload[offset]) == tos_dscp(reading->arrival->tos))
		reply->marks[REVERSE].verdict[MARK_DSCP] = VERDICT_PRESERVED;
	else
		reply->notes |= NOTE_BIT(NOTE_REPLY_DSCP);
}

/*
 * TWAMP-Control has fixed the replies' DSCP, but many reflectors ignore that: they send best
 * effort, or copy what arrived. Only one that implements RFC 7750 is trusted enough to blame the
 * path.
 */
static void
read_agreed_dscp(struct reading *reading)
{
	struct sender_reply *reply = reading->reply;
	const enum verdict verdict =
		mark_judge(MARK_DSCP, reply->probe.reply_tos, reading->arrival->tos);

	if (verdict == VERDICT_PRESERVED || reading->sender->config.tos_field == TOS_FIELD_AGREED)
		reply->marks[REVERSE].verdict[MARK_DSCP] = verdict;
	else
		reply->notes |= NOTE_BIT(NOTE_REPLY_DSCP);
}

void
sender_read_marks(struct reading *reading)
{
	const struct sender_config *config = &reading->sender->config;
	const struct tlv *cos = reading_tlv(reading, TLV_COS);
	struct sender_reply *reply = reading->reply;
	uint8_t tos = reading->arrival->tos;

	/* Some reflectors copy the request's ECN, so CE that we sent ourselves is no signal. */
	reply->marks[REVERSE] = (struct marks_seen){
		.arrived = tos,
		.congested = tos_ecn(tos) == ECN_CE && tos_ecn(reply->probe.tos) != ECN_CE &&
			     tos_ecn(reply->probe.reply_tos) != ECN_CE,
	};
	if (cos != NULL)
		read_cos(reading, cos->value);
	else if ((reading->slot->tlvs & TLV_BIT(TLV_COS)) &&
		 reading->tlvs.outcomes[TLV_COS] != TLV_DISCARDED)
		reply->notes |= NOTE_BIT(NOTE_NO_COS);
	if (config->tos_field != TOS_FIELD_ABSENT)
		read_tos_field(reading);
	if (config->reply_dscp_agreed)
		read_agreed_dscp(reading);
}
