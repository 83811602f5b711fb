/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/paths_findings.h"

#include "base/json.h"
#include "base/percent.h"
#include "base/time_text.h"

#define TEXT_SIZE 200

/* The JSON object has the rest. */
#define MOST_PORTS_NAMED 16

void
paths_remark(struct paths_findings *findings, const struct paths_group *group, const char *text)
{
	const bool directed = group->direction != PATHS_EITHER_WAY;
	char ports[MOST_PORTS_NAMED * sizeof(", 65535") + sizeof(" and 256 more")] = "";
	size_t named = 0, used = 0;

	if (group->size == 0)
		return;
	for (size_t i = 0; i < findings->count && named < MOST_PORTS_NAMED; i++)
		if (group->has[i])
			used += snprintf(ports + used, sizeof(ports) - used, "%s%u",
					 named++ > 0 ? ", " : "", findings->flows[i].source_port);
	if (named < group->size)
		snprintf(ports + used, sizeof(ports) - used, " and %zu more", group->size - named);
	json_array_append_new(findings->sentences,
			      json_sprintf("%s%s%zu of %zu flows %s; source port%s %s",
					   directed ? direction_name(group->direction) : "",
					   directed ? ": " : "", group->size, findings->count, text,
					   group->size > 1 ? "s" : "", ports));
}

static json_t *
add_difference(struct paths_findings *findings, const struct paths_group *group, const char *metric,
	       const char *text)
{
	json_t *ports = json_array();

	for (size_t i = 0; i < findings->count; i++)
		if (group->has[i])
			json_array_append_new(ports, json_integer(findings->flows[i].source_port));

	json_t *difference = json_pack(
		"{ss ss? so}", "metric", metric, "direction",
		group->direction == PATHS_EITHER_WAY ? NULL : direction_name(group->direction),
		"source_ports", ports);

	json_array_append_new(findings->differences, difference);
	paths_remark(findings, group, text);
	return difference;
}

static void
put_tallies(json_t *difference, struct paths_tally theirs, struct paths_tally usual)
{
	json_put_int(difference, "affected", JSON_INT(theirs.hits));
	json_put_int(difference, "packets", JSON_INT(theirs.packets));
	json_put(difference, "others",
		 json_pack("{sI sI}", "affected", JSON_INT(usual.hits), "packets",
			   JSON_INT(usual.packets)));
}

static struct percent_text
percent(struct paths_tally tally)
{
	return percent_format(tally.packets > 0 ? tally.hits / tally.packets : 0, 3);
}

void
paths_found_delay(struct paths_findings *findings, const struct paths_group *group, int64_t gap)
{
	char text[TEXT_SIZE];

	if (group->size == 0)
		return;
	snprintf(text, sizeof(text), "took %s longer than the fast ones (median%s)",
		 time_format(gap).text, group->direction == PATHS_EITHER_WAY ? " RTT" : "");
	json_put_int(add_difference(findings, group, "delay", text), "gap_ns", gap);
}

void
paths_found_loss(struct paths_findings *findings, const struct paths_group *group,
		 struct paths_tally theirs, struct paths_tally usual)
{
	char text[TEXT_SIZE];

	if (group->size == 0)
		return;
	snprintf(text, sizeof(text), "lost %.0f of %.0f packets (%s %%), against %s %%%s",
		 theirs.hits, theirs.packets, percent(theirs).text, percent(usual).text,
		 group->direction == PATHS_EITHER_WAY ? ", in an unknown direction" : "");
	put_tallies(add_difference(findings, group, "loss", text), theirs, usual);
}

void
paths_found_rewrite(struct paths_findings *findings, const struct paths_group *group,
		    enum mark_field field, uint8_t arrived, struct paths_tally theirs,
		    struct paths_tally usual)
{
	const char *verdict = verdict_name(arrived == 0 ? VERDICT_BLEACHED : VERDICT_REMARKED);
	char text[TEXT_SIZE];

	if (group->size == 0)
		return;
	snprintf(text, sizeof(text),
		 "had their %s %s to %s in %.0f of %.0f packets (%s %%), against %s %%",
		 field == MARK_DSCP ? "DSCP" : "ECN", verdict, mark_label(field, arrived).text,
		 theirs.hits, theirs.packets, percent(theirs).text, percent(usual).text);

	json_t *difference = add_difference(findings, group, mark_field_name(field), text);

	json_put_text(difference, "verdict", verdict);
	json_put_int(difference, "arrived", arrived);
	put_tallies(difference, theirs, usual);
}
