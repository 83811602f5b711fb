/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/locate_report.h"

#include <stdio.h>

#include "base/json.h"

struct hop_text {
	char text[96];
};

static struct hop_text
hop_name(const struct trace *trace, unsigned int ttl)
{
	const struct trace_hop *hop = &trace->hops[ttl];
	struct hop_text name;

	if (ttl == 0 || hop->is_reflector)
		snprintf(name.text, sizeof(name.text), ttl == 0 ? "this host" : "the reflector");
	else
		snprintf(name.text, sizeof(name.text), "hop %u (%s%s)", ttl,
			 ip_format(&hop->router).text, hop->several_routers ? " and others" : "");
	return name;
}

static json_t *
values_json(const struct trace_hop *hop, enum mark_field field)
{
	json_t *list = json_array();

	for (unsigned int value = 0; value < DSCP_COUNT; value++)
		if (hop->arrived[field][value] > 0)
			json_array_append_new(list, json_pack("{si si}", "value", value, "packets",
							      hop->arrived[field][value]));
	return list;
}

static json_t *
hop_json(const struct trace *trace, unsigned int ttl)
{
	const struct trace_hop *hop = &trace->hops[ttl];
	json_t *row = json_pack("{si sb si}", "hop", ttl, "reflector", hop->is_reflector, "packets",
				hop->packets);

	if (hop->answered && !hop->is_reflector) {
		json_put_text(row, "address", ip_format(&hop->router).text);
		json_put(row, "several_routers", json_boolean(hop->several_routers));
	}
	if (hop->packets == 0)
		return row;
	for (int field = 0; field < MARK_FIELDS; field++)
		json_put_int(row, mark_field_name(field), trace_usual(trace, ttl, field));
	json_put(row, "seen",
		 json_pack("{so so}", "dscp", values_json(hop, MARK_DSCP), "ecn",
			   values_json(hop, MARK_ECN)));
	return row;
}

static json_t *
change_json(const struct trace *trace, const struct trace_change *change)
{
	return json_pack(
		"{ss ss si si si ss* si si si sb sb sb}", "field", mark_field_name(change->field),
		"verdict", verdict_name(change->to == 0 ? VERDICT_BLEACHED : VERDICT_REMARKED),
		"from", change->from, "to", change->to, "after_hop", change->after, "after_address",
		change->after == 0 ? NULL : ip_format(&trace->hops[change->after].router).text,
		"seen_at_hop", change->seen_at, "affected", change->share.hits, "packets",
		change->share.packets, "intermittent", change->intermittent, "narrowed",
		!change->open, "may_be_reflector", trace->hops[change->seen_at].is_reflector);
}

static json_t *
change_sentence(const struct trace *trace, const struct trace_change *change)
{
	return json_sprintf(
		"forward: %s becomes %s after %s, before %s, in %s%s%s%s",
		mark_label(change->field, change->from).text,
		mark_label(change->field, change->to).text, hop_name(trace, change->after).text,
		hop_name(trace, change->seen_at).text, share_format(change->share).text,
		change->intermittent ? "; this is intermittent" : "",
		change->open ? "; the hops between gave too few answers to say which" : "",
		trace->hops[change->seen_at].is_reflector
			? "; no router saw it, so the reflector's own host may be the cause"
			: "");
}

static json_t *
end_sentence(const struct trace *trace, bool changed)
{
	unsigned int last = trace_last_witness(trace), packets = trace->hops[last].packets;

	if (!trace->reached && last == trace->max_hops)
		return json_sprintf("forward: the trace ends at its limit, with %s",
				    hop_name(trace, last).text);
	if (!trace->reached)
		return json_sprintf("forward: nothing answers beyond %s",
				    hop_name(trace, last).text);
	if (last == 0)
		return json_string(
			"forward: unknown; neither a router nor the reflector tells what "
			"it saw");
	if (changed)
		return NULL;
	if (last == trace->length)
		return json_sprintf(
			"forward: both marks reach the reflector unchanged, in all %u packets",
			packets);
	return json_sprintf("forward: no router saw a change, in %u packets at %s; the reflector "
			    "does not tell what it saw",
			    packets, hop_name(trace, last).text);
}

json_t *
locate_report(const struct trace *trace)
{
	struct trace_changes found = trace_find_changes(trace);
	json_t *hops = json_array(), *changes = json_array(), *findings = json_array();
	json_t *end = end_sentence(trace, found.count > 0);

	for (unsigned int ttl = 1; ttl <= trace->length; ttl++)
		json_array_append_new(hops, hop_json(trace, ttl));
	for (unsigned int i = 0; i < found.count; i++) {
		json_array_append_new(changes, change_json(trace, &found.each[i]));
		json_array_append_new(findings, change_sentence(trace, &found.each[i]));
	}
	if (end != NULL)
		json_array_append_new(findings, end);
	return json_pack("{sb so so so}", "reached", trace->reached, "hops", hops, "changes",
			 changes, "findings", findings);
}
