/* SPDX-License-Identifier: BSD-3-Clause */
/* --paths: each flow. */
#include "sender/paths.h"

#include "html/chart.h"
#include "html/figures.h"
#include "html/frame.h"
#include "html/part.h"
#include "sender/summary.h"

/* With more flows, a chart would only repeat the table over several pages. */
#define MOST_CHARTED 32

/* Returns the level of a sentence, which only its words tell. */
static enum finding_level
level_of(const json_t *comparison, const char *sentence)
{
	if (strstr(sentence, "no difference was found") != NULL)
		return FINDING_GOOD;
	return json_is_true(json_get(comparison, "differ")) &&
			       strstr(sentence, "too few") == NULL &&
			       strstr(sentence, " may ") == NULL
		       ? FINDING_FAULT
		       : FINDING_CAUTION;
}

static void
find(struct findings *findings, const json_t *comparison)
{
	const json_t *each;
	size_t i;

	json_array_foreach(json_get(comparison, "findings"), i, each)
		findings_add(findings, level_of(comparison, json_string_value(each)), "%s",
			     json_string_value(each));
}

/* Tells whether a flow is named for a difference in this metric, or in any if that is NULL. */
static bool
is_named(const json_t *comparison, json_int_t port, const char *metric)
{
	const json_t *difference, *each;
	size_t i, j;

	json_array_foreach(json_get(comparison, "differences"), i, difference)
		json_array_foreach(json_get(difference, "source_ports"), j, each)
			if (json_integer_value(each) == port &&
			    (metric == NULL ||
			     strcmp(metric, json_get_text(difference, "metric")) == 0))
				return true;
	return false;
}

static void
write_flow(FILE *out, const json_t *flow, const json_t *comparison, const json_t *results)
{
	static const char *const ways[] = {"forward", "reverse", "unknown"};
	const json_t *rtt = json_get(flow, "rtt_ns");
	const json_int_t port = json_get_int(flow, "source_port");
	const json_int_t received = json_get_int(flow, "received");
	const bool named = is_named(comparison, port, NULL);

	fputs("<tr>", out);
	page_element(out, named ? "th class=\"bad\"" : "th", "Port\u00a0%lld%s", port,
		     named ? " differs" : "");
	frame_cell(out, false, "%lld", received);
	for (size_t i = 0; i < ARRAY_SIZE(ways); i++)
		figures_write_loss(out, json_get_int(json_get(flow, "loss"), ways[i]),
				   received + sender_summary_lost(flow));
	frame_cell(out, is_named(comparison, port, "delay"), "%s", time_member(rtt, "p50").text);
	frame_cell(out, false, "%s", time_member(rtt, "p99").text);
	for (int direction = 0; direction < DIRECTIONS; direction++)
		figures_write_verdicts(out, json_get(flow, ways[direction]),
				       json_get(json_get(results, ways[direction]), "sent"));
	fputs("</tr>\n", out);
}

static void
write_flows(FILE *out, const json_t *comparison, const json_t *results)
{
	const json_t *flows = json_get(results, "paths"), *flow;
	struct chart_row rows[MOST_CHARTED];
	size_t i;

	fputs("<h2>Each flow</h2><p>The flows differ in their UDP source port, so routers may hash "
	      "them to different ECMP or LAG members.</p>",
	      out);
	page_table_begin(
		out, "id=\"flows\" class=\"wide\"",
		"Flow|Received|Lost forward|Lost reverse|Lost, way unknown|Median RTT|p99 RTT|"
		"Forward DSCP|Forward ECN|Reverse DSCP|Reverse ECN");
	json_array_foreach(flows, i, flow)
		write_flow(out, flow, comparison, results);
	fputs("</tbody></table>", out);
	if (json_array_size(flows) > MOST_CHARTED)
		return;
	json_array_foreach(flows, i, flow) {
		rows[i].delay = json_get(flow, "rtt_ns");
		snprintf(rows[i].label, sizeof(rows[i].label), "%lld",
			 json_get_int(flow, "source_port"));
	}
	chart_ranges(out, rows, json_array_size(flows));
}

const struct part paths_part = {PATHS_COMPARISON, find, write_flows, .causes_loss = false};
