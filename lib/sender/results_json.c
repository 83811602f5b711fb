/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/json.h"
#include "sender/results.h"
#include "sender/tlvs.h"

static const struct {
	const char *name;
	const char *text;
} notes[SENDER_NOTES] = {
	[NOTE_SHORT_REPLY] = {"short_reply", "the reply ends before its last fields"},
	[NOTE_SIZE_CHANGED] = {"size_changed", "the reply is not the size of the request"},
	[NOTE_BAD_ECHO] = {"bad_echo",
			   "the reflector does not copy our sequence number or timestamp properly"},
	[NOTE_ZERO_SSID] = {"zero_ssid",
			    "the reflector returns SSID 0, as one without RFC 8972 does"},
	[NOTE_WRONG_SSID] = {"wrong_ssid", "the reflector returns an SSID that is not ours"},
	[NOTE_ZERO_TIMESTAMP] = {"zero_timestamp",
				 "the reflector's timestamps are zero; RTT includes its own time"},
	[NOTE_COPIED_TIMESTAMP] =
		{"copied_timestamp",
		 "the reflector's timestamps are copies of ours; RTT includes its own time"},
	[NOTE_IMPOSSIBLE_TIMESTAMP] =
		{"impossible_timestamp",
		 "the reflector's timestamps do not fit in the round trip; RTT includes its own time"},
	[NOTE_EQUAL_TIMESTAMPS] =
		{"equal_timestamps",
		 "the reflector's two timestamps are equal; RTT includes its own time"},
	[NOTE_WRONG_Z_BIT] =
		{"wrong_z_bit",
		 "the reflector's Z bit names the wrong timestamp format; the other was read"},
	[NOTE_PTP_IN_UTC] = {"ptp_in_utc", "the reflector's PTP timestamps count UTC, not TAI"},
	[NOTE_ZERO_MULTIPLIER] =
		{"zero_multiplier",
		 "the reflector's error estimate has multiplier 0; its clock is not trusted"},
	[NOTE_WRONG_TTL] = {"wrong_ttl", "the reflector does not report the TTL that it received"},
	[NOTE_CLOCK_STEP] = {"clock_step", "our clock stepped while a probe was out"},
	[NOTE_NO_COS] = {"no_cos", "the reflector does not answer the Class of Service TLV"},
	[NOTE_COS_LAYOUT] =
		{"cos_layout",
		 "the reflector's Class of Service TLV is not laid out as RFC 8972 says"},
	[NOTE_NO_REVERSE_ECN] =
		{"no_reverse_ecn",
		 "the reflector does not set ECN on replies, as with plain RFC 8972"},
	[NOTE_NO_TOS_FIELD] =
		{"no_tos_field",
		 "no RFC 7750 field was seen: the reflector lacks it, or every mark is cleared"},
	[NOTE_TLV_MALFORMED] = {"tlv_malformed",
				"a TLV is malformed; those after it were not read"},
	[NOTE_TLV_INTEGRITY] =
		{"tlv_integrity",
		 "the reflector could not verify our HMAC TLV (I flag): check the key"},
	[NOTE_TLV_HMAC] = {"tlv_hmac", "the reply's HMAC TLV is wrong or absent; no TLV was used"},
	[NOTE_TRAIN_OFF] =
		{"train_off",
		 "the reflector does not grant us Reflected Test Packet Control (U flag)"},
	[NOTE_TRAIN_LIMIT] =
		{"train_limit",
		 "the request is over a limit of the reflector, usually rate or volume (C flag)"},
	[NOTE_TRAIN_MTU] = {"train_mtu", "the reply size is over the reflector's MTU (C flag)"},
	[NOTE_REPLY_DSCP] =
		{"reply_dscp",
		 "a reply has another DSCP than it should; the reflector may be the cause as well as the path"},
	[NOTE_CLOCK_JUMP] =
		{"clock_jump",
		 "a clock was stepped, so one-way delays before and after differ by the step"},
};

static json_t *
range_json(const struct range *range)
{
	if (range->count == 0)
		return json_null();
	return json_pack("{sI sI sI}", "min", JSON_INT(range->min), "mean",
			 JSON_INT(range_mean(range)), "max", JSON_INT(range->max));
}

json_t *
histogram_json(const struct histogram *histogram)
{
	static const struct {
		const char *name;
		double percent;
	} percentiles[] = {{"p50", 50}, {"p90", 90}, {"p99", 99}, {"p999", 99.9}};
	const struct range *range = &histogram->range;
	const bool any = range->count > 0;
	json_t *object = json_object();

	json_put(object, "min", any ? json_integer(range->min) : json_null());
	json_put(object, "mean", any ? json_integer(range_mean(range)) : json_null());
	for (size_t i = 0; i < ARRAY_SIZE(percentiles); i++)
		json_put(object, percentiles[i].name,
			 any && !histogram->overflowed ? json_integer(histogram_percentile(
								 histogram, percentiles[i].percent))
						       : json_null());
	json_put(object, "max", any ? json_integer(range->max) : json_null());
	json_put_int(object, "samples", range->count);
	return object;
}

/* Lists the values that a mark was changed to, the most frequent first. */
static json_t *
changes_json(const struct direction_results *results, enum mark_field field)
{
	json_t *list = json_array();

	for (int value = 0; value < (field == MARK_DSCP ? DSCP_COUNT : ECN_COUNT); value++) {
		const json_int_t packets = results->changed_to[change_index(field, value)];
		size_t at = 0;

		while (json_get_int(json_array_get(list, at), "packets") >= MAX(packets, 1))
			at++;
		if (packets > 0)
			json_array_insert_new(
				list, at, json_pack("{si sI}", "to", value, "packets", packets));
	}
	return list;
}

static json_t *
field_json(const struct direction_results *results, enum mark_field field)
{
	json_t *object = json_object();

	for (int verdict = 0; verdict < VERDICTS; verdict++)
		if (results->verdicts[field][verdict] > 0)
			json_put_int(object, verdict_name(verdict),
				     results->verdicts[field][verdict]);
	for (int value = 1, most = 0; value < (field == MARK_DSCP ? DSCP_COUNT : ECN_COUNT);
	     value++) {
		if (results->changed_to[change_index(field, value)] >
		    (most > 0 ? results->changed_to[change_index(field, most)] : 0)) {
			most = value;
			json_put_int(object, "remarked_to", value);
		}
	}
	return object;
}

static json_t *
direction_json(const struct sender_results *results, enum direction direction)
{
	const struct direction_results *one = &results->directions[direction];

	return json_pack("{ss ss sI s{so so} s{so so} so so so}", "dscp",
			 verdict_name(sender_results_verdict(results, direction, MARK_DSCP)), "ecn",
			 verdict_name(sender_results_verdict(results, direction, MARK_ECN)),
			 "ce_marks", JSON_INT(one->ce_marks), "packets", "dscp",
			 field_json(one, MARK_DSCP), "ecn", field_json(one, MARK_ECN), "changes",
			 "dscp", changes_json(one, MARK_DSCP), "ecn", changes_json(one, MARK_ECN),
			 "delay_ns", histogram_json(&one->delay), "variation_ns",
			 range_json(&one->variation), "hops", range_json(&one->hops));
}

static json_t *
notes_json(const struct sender_results *results)
{
	json_t *object = json_object();

	for (int note = 0; note < SENDER_NOTES; note++)
		if (results->notes[note] > 0)
			json_put(object, notes[note].name,
				 json_pack("{sI ss}", "replies", JSON_INT(results->notes[note]),
					   "text", notes[note].text));
	return object;
}

static void
put_counters(json_t *object, const struct sender_results *results)
{
	const uint64_t *n = results->counters;
	uint64_t skipped =
		n[COUNT_SKIPPED_LATE] + n[COUNT_SKIPPED_WINDOW] + n[COUNT_SKIPPED_UNSENT];

	json_put_int(object, "scheduled", n[COUNT_SENT] + skipped);
	json_put_int(object, "sent", n[COUNT_SENT]);
	json_put_int(object, "skipped", skipped);
	json_put(object, "skipped_by_cause",
		 json_pack("{sI sI sI}", "late", JSON_INT(n[COUNT_SKIPPED_LATE]), "window",
			   JSON_INT(n[COUNT_SKIPPED_WINDOW]), "unsent",
			   JSON_INT(n[COUNT_SKIPPED_UNSENT])));
	json_put_int(object, "received", n[COUNT_RECEIVED]);
	json_put(
		object, "loss",
		json_pack("{sI sI sI}", "forward", JSON_INT(n[COUNT_LOST_FORWARD]), "reverse",
			  JSON_INT(n[COUNT_LOST_REVERSE]), "unknown",
			  JSON_INT(n[COUNT_LOST] - n[COUNT_LOST_FORWARD] - n[COUNT_LOST_REVERSE])));
	/* These have no direction on the path, so they are among the unknown. */
	json_put(object, "dropped_by_reflector",
		 n[COUNT_REFLECTOR_COUNTS] > 0 ? json_integer(n[COUNT_LOST_AT_REFLECTOR])
					       : json_null());
	json_put_int(object, "pending", n[COUNT_PENDING]);
	json_put_int(object, "replies", n[COUNT_REPLIES]);
	json_put_int(object, "train_replies_lost", n[COUNT_TRAIN_LOST]);
	json_put_int(object, "duplicates", n[COUNT_DUPLICATES]);
	json_put_int(object, "reordered", n[COUNT_REORDERED]);
	json_put_int(object, "late", n[COUNT_LATE]);
	json_put_int(object, "rate_reductions", n[COUNT_RATE_REDUCTIONS]);
	json_put_int(object, "closing_probes", n[COUNT_CLOSING_PROBES]);
	json_put_int(object, "hardware_timed", n[COUNT_HARDWARE_TIMED]);
	json_put(object, "ignored",
		 json_pack("{sI sI sI sI}", "short", JSON_INT(n[COUNT_IGNORED_SHORT]), "unmatched",
			   JSON_INT(n[COUNT_IGNORED_UNMATCHED]), "unauthentic",
			   JSON_INT(n[COUNT_IGNORED_UNAUTHENTIC]), "micro_session",
			   JSON_INT(n[COUNT_IGNORED_MICRO_SESSION])));
}

json_t *
sender_results_json(const struct sender_results *results)
{
	json_t *object = json_object();

	put_counters(object, results);
	json_put(object, "rtt_ns", histogram_json(&results->rtt));
	json_put(object, "rtt_variation_ns", range_json(&results->rtt_variation));
	json_put(object, "residence_ns", histogram_json(&results->residence));
	for (int direction = 0; direction < DIRECTIONS; direction++)
		json_put(object, direction_name(direction), direction_json(results, direction));
	json_put(object, "clock",
		 results->directions[FORWARD].delay.range.count == 0
			 ? json_null()
			 : json_pack("{sb sI}", "synchronised", results->unsynchronised == 0,
				     "error_ns", JSON_INT(results->clock_error)));
	json_put(object, "tlvs", sender_tlvs_json(results));
	json_put(object, "notes", notes_json(results));
	return object;
}
