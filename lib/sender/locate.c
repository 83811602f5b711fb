/* SPDX-License-Identifier: BSD-3-Clause */
/* Probes of rising TTL, one at a time. Each router quotes the header as it reached that router. */
#include "base/json.h"
#include "sender/diagnosis.h"

#define TRIES 3
#define MAX_SILENT_HOPS 5
#define HOP_TIMEOUT (500 * NS_PER_MS)

struct hop {
	bool answered;
	bool has_tos;
	bool is_reflector;
	uint8_t tos;
	struct ip_addr router;
	uint32_t first_sequence;
};

struct locate {
	struct hop hops[UINT8_MAX + 1]; /* by TTL; hop 0 is the sender */
	unsigned int ttl;
	unsigned int tries;
	unsigned int max_hops;
	unsigned int last_answer;
	bool reached;
	int64_t timeout;
	int64_t sent_at;
};

static void
locate_start(void *state, const struct sender_config *config, const struct diagnosis_limits *limits)
{
	struct locate *locate = state;

	locate->hops[0] = (struct hop){.answered = true, .has_tos = true, .tos = config->tos};
	locate->max_hops = limits->max_hops;
	locate->timeout = MIN(config->timeout, HOP_TIMEOUT);
}

static enum plan
locate_plan(void *state, int64_t now, struct sender_probe *probe)
{
	struct locate *locate = state;
	bool answered = locate->hops[locate->ttl].answered;

	if (locate->reached)
		return PLAN_DONE;
	if (!answered && now < locate->sent_at + locate->timeout)
		return PLAN_WAIT;
	if (answered || locate->tries == TRIES) {
		if (locate->ttl == locate->max_hops ||
		    locate->ttl - locate->last_answer == MAX_SILENT_HOPS)
			return PLAN_DONE;
		locate->hops[++locate->ttl].first_sequence = probe->sequence;
		locate->tries = 0;
	}
	locate->tries++;
	locate->sent_at = now;
	probe->tag = probe->ttl = locate->ttl;
	return PLAN_SEND;
}

static void
locate_hop(void *state, const struct hop_report *report)
{
	struct locate *locate = state;
	unsigned int ttl = locate->ttl;

	while (report->has_sequence && ttl > 0 &&
	       serial_after(locate->hops[ttl].first_sequence, report->sequence))
		ttl--;

	struct hop *hop = &locate->hops[ttl];

	if (hop->answered || locate->reached)
		return;
	hop->answered = hop->has_tos = true;
	hop->tos = report->quoted_tos;
	hop->router = report->router;
	locate->last_answer = MAX(locate->last_answer, ttl);
}

static void
locate_reply(void *state, int64_t now, const struct sender_reply *reply)
{
	struct locate *locate = state;
	const struct marks_seen *forward = &reply->marks[FORWARD];

	(void)now;
	if (locate->reached)
		return;
	locate->reached = true;
	locate->ttl = locate->last_answer = MIN(reply->probe.tag, UINT8_MAX);
	locate->hops[locate->ttl] = (struct hop){
		.answered = true,
		.is_reflector = true,
		.has_tos = verdict_was_seen(forward->verdict[MARK_DSCP]),
		.tos = forward->arrived,
	};
}

static json_t *
hop_name(const struct locate *locate, unsigned int ttl)
{
	const struct hop *hop = &locate->hops[ttl];

	if (ttl == 0 || hop->is_reflector)
		return json_string(ttl == 0 ? "this host" : "the reflector");
	return json_sprintf("hop %u (%s)", ttl, ip_format(&hop->router).text);
}

static void
report_change(const struct locate *locate, enum mark_field field, unsigned int before,
	      unsigned int after, json_t *object)
{
	const struct hop *from = &locate->hops[before], *to = &locate->hops[after];
	json_t *from_name = hop_name(locate, before), *to_name = hop_name(locate, after);

	json_array_append_new(json_get(object, "changes"),
			      json_pack("{ss ss si si si ss* si}", "field", mark_field_name(field),
					"verdict",
					verdict_name(mark_judge(field, from->tos, to->tos)), "from",
					mark_of(field, from->tos), "to", mark_of(field, to->tos),
					"after_hop", before, "after_address",
					before == 0 ? NULL : ip_format(&from->router).text,
					"seen_at_hop", after));
	json_array_append_new(json_get(object, "findings"),
			      json_sprintf("forward: %s becomes %s after %s, before %s",
					   mark_label(field, mark_of(field, from->tos)).text,
					   mark_label(field, mark_of(field, to->tos)).text,
					   json_string_value(from_name),
					   json_string_value(to_name)));
	json_decref(from_name);
	json_decref(to_name);
}

static void
report_changes(const struct locate *locate, enum mark_field field, json_t *object)
{
	uint8_t sent = locate->hops[0].tos;

	for (unsigned int ttl = 1, before = 0; ttl <= locate->ttl; ttl++) {
		uint8_t from = locate->hops[before].tos, to = locate->hops[ttl].tos;

		if (!locate->hops[ttl].has_tos)
			continue;
		/* Congestion may have marked the earlier probe and not this one. */
		if (mark_judge(field, from, to) != VERDICT_PRESERVED &&
		    !(field == MARK_ECN && tos_ecn(from) == ECN_CE && tos_ecn(to) == tos_ecn(sent)))
			report_change(locate, field, before, ttl, object);
		before = ttl;
	}
}

static void
report_end(const struct locate *locate, json_t *findings)
{
	json_t *name = hop_name(locate, locate->last_answer);

	if (!locate->reached)
		json_array_append_new(findings, json_sprintf("forward: nothing answers beyond %s",
							     json_string_value(name)));
	else if (json_array_size(findings) == 0)
		json_array_append_new(
			findings,
			json_string(
				locate->hops[locate->ttl].has_tos
					? "forward: both marks reach the reflector unchanged"
					: "forward: no router saw a change; the reflector does not tell what it saw"));
	json_decref(name);
}

static json_t *
locate_json(const void *state)
{
	const struct locate *locate = state;
	json_t *object = json_pack("{sb s[] s[] s[]}", "reached", locate->reached, "hops",
				   "changes", "findings");

	for (unsigned int ttl = 1; ttl <= locate->ttl; ttl++) {
		const struct hop *hop = &locate->hops[ttl];
		json_t *row = json_pack("{si sb}", "hop", ttl, "reflector", hop->is_reflector);

		if (hop->answered && !hop->is_reflector)
			json_put_text(row, "address", ip_format(&hop->router).text);
		for (int field = 0; field < MARK_FIELDS && hop->has_tos; field++)
			json_put_int(row, mark_field_name(field), mark_of(field, hop->tos));
		json_array_append_new(json_get(object, "hops"), row);
	}
	for (int field = 0; field < MARK_FIELDS; field++)
		report_changes(locate, field, object);
	report_end(locate, json_get(object, "findings"));
	return object;
}

/* Where the reflector was not reached or cannot tell, a router's word still counts. */
static void
locate_amend(const void *state, struct sender_results *results)
{
	const struct locate *locate = state;
	struct direction_results *forward = &results->directions[FORWARD];

	for (int field = 0; field < MARK_FIELDS; field++) {
		for (unsigned int ttl = locate->ttl;
		     ttl > 0 && sender_results_verdict(results, FORWARD, field) == VERDICT_UNKNOWN;
		     ttl--) {
			const struct hop *hop = &locate->hops[ttl];
			enum verdict verdict = mark_judge(field, locate->hops[0].tos, hop->tos);

			if (hop->has_tos && verdict != VERDICT_PRESERVED) {
				forward->verdicts[field][verdict]++;
				forward->changed_to[change_index(field,
								 mark_of(field, hop->tos))]++;
			}
		}
	}
}

const struct diagnosis locate_diagnosis = {
	.name = "locate",
	.size = sizeof(struct locate),
	.start = locate_start,
	.plan = locate_plan,
	.reply = locate_reply,
	.hop = locate_hop,
	.amend = locate_amend,
	.json = locate_json,
};
