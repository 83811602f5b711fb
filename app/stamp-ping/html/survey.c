/* SPDX-License-Identifier: BSD-3-Clause */
/* --survey: the list of faults, and the map of every code point. */
#include <string.h>

#include "base/percent.h"
#include "html/frame.h"
#include "html/part.h"
#include "modes.h"
#include "text.h"

/* So many columns of the map fit a phone. */
#define BLOCK 16

/* The sentences have no level of their own, and only these words mark those that blame no path. */
static enum finding_level
level_of(const char *sentence)
{
	static const char *const doubts[] = {"is unknown", "the cause may be", "reflector's policy",
					     "drew no reply"};

	if (strstr(sentence, "value is preserved") != NULL)
		return FINDING_GOOD;
	for (size_t i = 0; i < ARRAY_SIZE(doubts); i++)
		if (strstr(sentence, doubts[i]) != NULL)
			return FINDING_CAUTION;
	return FINDING_FAULT;
}

static void
find(struct findings *findings, const json_t *survey)
{
	const json_t *each;
	size_t i;

	json_array_foreach(json_get(survey, "findings"), i, each)
		findings_add(findings, level_of(json_string_value(each)), "%s",
			     json_string_value(each));
}

static void
write_cell(FILE *out, const json_t *cell)
{
	fprintf(out, "<td class=\"%s\" title=\"", verdict_name(cell_worst(cell)));
	for (int field = 0; field < MARK_FIELDS; field++) {
		const json_t *mark = json_get(cell, mark_field_name(field));
		const json_t *intermittent = json_get(mark, "intermittent");

		fprintf(out, "%s%s %s", field > 0 ? "; " : "",
			mark_label(field, json_get_int(mark, "sent")).text,
			json_get_text(mark, "verdict"));
		if (verdict_is_rewrite(cell_verdict(cell, field)))
			fprintf(out, " to %s",
				mark_label(field, json_get_int(mark, "arrived")).text);
		if (intermittent != NULL)
			fprintf(out, ", changed in %lld of %lld packets",
				json_get_int(intermittent, "affected"),
				json_get_int(intermittent, "packets"));
	}
	fprintf(out, "\">%c</td>", survey_cell_symbol(cell));
}

/* Returns the name of a DSCP, or nothing if it has only a number. */
static struct mark_text
dscp_name_of(int dscp)
{
	const struct mark_text label = mark_label(MARK_DSCP, dscp);

	return strncmp(label.text, "DSCP", strlen("DSCP")) == 0 ? (struct mark_text){""} : label;
}

static void
write_block(FILE *out, const json_t *cells, int first)
{
	fputs("<table class=\"map\"><thead><tr><th>DSCP</th>", out);
	for (int dscp = first; dscp < first + BLOCK; dscp++)
		fprintf(out, "<th><span>%d %.5s</span></th>", dscp, dscp_name_of(dscp).text);
	fputs("</tr></thead>\n", out);
	for (int ecn = 0; ecn < ECN_COUNT; ecn++) {
		fprintf(out, "<tr><th>%s</th>", mark_label(MARK_ECN, ecn).text);
		for (int dscp = first; dscp < first + BLOCK; dscp++)
			write_cell(out, json_array_get(cells, tos_make(dscp, ecn)));
		fputs("</tr>\n", out);
	}
	fputs("</table>", out);
}

static void
write_legend(FILE *out)
{
	static const char *const keys[][3] = {
		{"preserved", ".", "preserved"},
		{"bleached", "B", "DSCP bleached"},
		{"remarked", "R", "DSCP remarked"},
		{"bleached", "b", "ECN bleached"},
		{"remarked", "r", "ECN remarked"},
		{"bleached", "#", "both rewritten"},
		{"bleached", "~", "rewritten at times"},
		{"dropped", "X", "dropped"},
		{"refused", "-", "refused by the reflector"},
		{"unknown", "?", "unknown"},
	};

	fputs("<p class=\"legend\">", out);
	for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
		fprintf(out, "<span><span class=\"key %s\">%s</span>%s</span> ", keys[i][0],
			keys[i][1], keys[i][2]);
	fputs("</p>\n", out);
}

static void
write_values(FILE *out, enum mark_field field, const json_t *values)
{
	const json_t *value;
	size_t i;

	fputs("<td class=\"long\">", out);
	if (json_array_size(values) == (field == MARK_DSCP ? DSCP_COUNT : ECN_COUNT))
		fprintf(out, "any %s", field == MARK_DSCP ? "DSCP" : "ECN");
	else
		json_array_foreach(values, i, value)
			fprintf(out, "%s%s", i > 0 ? ", " : "",
				mark_label(field, json_integer_value(value)).text);
	fputs("</td>", out);
}

static void
write_fault(FILE *out, const json_t *fault)
{
	const enum mark_field field =
		strcmp(json_get_text(fault, "field"), "dscp") == 0 ? MARK_DSCP : MARK_ECN;
	const json_int_t affected = json_get_int(fault, "affected");
	const json_int_t packets = json_get_int(fault, "packets");

	fputs("<tr>", out);
	page_element(out, "th", "%s: %s %s", json_get_text(fault, "direction"),
		     field == MARK_DSCP ? "DSCP" : "ECN", json_get_text(fault, "verdict"));
	write_values(out, field, json_get(fault, "sent"));
	write_values(out, !field, json_get(fault, "sent_with"));
	frame_cell(out, false, "%s",
		   json_get(fault, "arrived") == NULL
			   ? ""
			   : mark_label(field, json_get_int(fault, "arrived")).text);
	if (affected < packets)
		frame_cell(out, false, "%lld of %lld (%s\u00a0%%)", affected, packets,
			   percent_format((double)affected / (double)packets, 2).text);
	else
		frame_cell(out, false, "all");
	fputs("</tr>\n", out);
}

static void
write_survey(FILE *out, const json_t *survey, const json_t *results)
{
	const json_t *fault;
	size_t i;

	(void)results;
	if (json_array_size(json_get(survey, "faults")) > 0) {
		fputs("<h2>Marks that did not get through</h2>", out);
		page_table_begin(out, "id=\"faults\"",
				 "Fault|Sent as|Together with|Arrives as|Packets");
		json_array_foreach(json_get(survey, "faults"), i, fault)
			write_fault(out, fault);
		fputs("</tbody></table>", out);
	}
	fputs("<h2>Every DSCP and ECN value</h2>", out);
	write_legend(out);
	for (int direction = 0; direction < DIRECTIONS; direction++) {
		fprintf(out, "<h3>%s</h3><div class=\"maps\" id=\"%s\">",
			direction == FORWARD ? "Forward" : "Reverse", direction_name(direction));
		for (int first = 0; first < DSCP_COUNT; first += BLOCK)
			write_block(out, json_get(survey, direction_name(direction)), first);
		fputs("</div>\n", out);
	}
	if (json_get(survey, "packets_per_value") != NULL)
		page_element(out, "p",
			     "Each value that got through did so in %lld or more packets.",
			     json_get_int(survey, "packets_per_value"));
}

const struct part survey_part = {"survey", find, write_survey, .judges_marks = {true, true}};
