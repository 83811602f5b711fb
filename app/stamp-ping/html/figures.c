/* SPDX-License-Identifier: BSD-3-Clause */
#include "html/figures.h"

#include <string.h>

#include "base/percent.h"
#include "html/frame.h"
#include "sender/summary.h"
#include "wire/marks.h"

static const char *const direction_titles[DIRECTIONS] = {"Forward", "Reverse"};

void
figures_write_loss(FILE *out, json_int_t lost, json_int_t all)
{
	if (lost == 0)
		frame_cell(out, false, "0");
	else
		frame_cell(out, true, "%lld (%s\u00a0%%)", lost,
			   percent_format((double)lost / (double)all, 3).text);
}

void
figures_write_verdicts(FILE *out, const json_t *direction, const json_t *sent)
{
	for (int field = 0; field < MARK_FIELDS; field++) {
		const char *verdict = json_get_text(direction, mark_field_name(field));

		/* A field that was sent as zero cannot be bleached, so it earns no green. */
		if (json_get_int(sent, mark_field_name(field)) == 0 &&
		    strcmp(verdict, verdict_name(VERDICT_PRESERVED)) == 0)
			verdict = "untested";
		frame_verdict_cell(out, verdict);
	}
}

static void
write_direction(FILE *out, const json_t *results, enum direction which, json_int_t all)
{
	const json_t *direction = json_get(results, direction_name(which));
	const json_t *sent = json_get(direction, "sent"), *hops = json_get(direction, "hops");
	const json_t *loss = json_get(results, "loss");
	const json_int_t lost = json_get_int(loss, direction_name(which));

	fprintf(out, "<tr><th>%s</th>", direction_titles[which]);
	if (lost == 0 && json_get_int(loss, "unknown") > 0)
		frame_cell(out, false, "unknown");
	else
		figures_write_loss(out, lost, all);
	frame_cell(out, false, "%s/%s", mark_label(MARK_DSCP, json_get_int(sent, "dscp")).text,
		   mark_label(MARK_ECN, json_get_int(sent, "ecn")).text);
	figures_write_verdicts(out, direction, sent);
	frame_cell(out, false, "%lld", json_get_int(direction, "ce_marks"));
	if (hops == NULL)
		frame_cell(out, false, "unknown");
	else if (json_get_int(hops, "min") == json_get_int(hops, "max"))
		frame_cell(out, false, "%lld", json_get_int(hops, "min"));
	else
		frame_cell(out, false, "%lld to %lld", json_get_int(hops, "min"),
			   json_get_int(hops, "max"));
	fputs("</tr>\n", out);
}

void
figures_write_directions(FILE *out, const json_t *results)
{
	const json_int_t all = sender_summary_lost(results) + json_get_int(results, "received");
	const json_int_t unknown = json_get_int(json_get(results, "loss"), "unknown");

	fputs("<h2>Loss, DSCP and ECN</h2>", out);
	page_table_begin(out, "id=\"directions\"", "|Lost|Sent as|DSCP|ECN|CE marks|Hops");
	for (int direction = 0; direction < DIRECTIONS; direction++)
		write_direction(out, results, direction, all);
	fputs("</tbody></table>", out);
	if (unknown > 0)
		page_element(out, "p", "The direction of %lld of the %lld losses is not known.",
			     unknown, sender_summary_lost(results));
}

static void
write_delay(FILE *out, const char *title, const json_t *delay, const json_t *variation)
{
	static const char *const keys[] = {"min", "p50", "p99", "max"};

	if (json_get_int(delay, "samples") == 0)
		return;
	fprintf(out, "<tr><th>%s</th>", title);
	for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
		frame_cell(out, false, "%s", time_member(delay, keys[i]).text);
	frame_cell(out, false, "%s", time_member(variation, "mean").text);
	frame_cell(out, false, "%lld", json_get_int(delay, "samples"));
	fputs("</tr>\n", out);
}

void
figures_write_delays(FILE *out, const json_t *results)
{
	const json_t *clock = json_get(results, "clock");

	fputs("<h2>Delay</h2>", out);
	page_table_begin(out, "id=\"delays\"", "|Least|Median|p99|Greatest|Mean variation|Samples");
	write_delay(out, "Round trip", json_get(results, "rtt_ns"),
		    json_get(results, "rtt_variation_ns"));
	for (int direction = 0; direction < DIRECTIONS; direction++) {
		const json_t *one = json_get(results, direction_name(direction));

		write_delay(out, direction_titles[direction], json_get(one, "delay_ns"),
			    json_get(one, "variation_ns"));
	}
	fputs("</tbody></table>", out);
	if (json_is_true(json_get(clock, "synchronised")))
		page_element(out, "p", "The two clocks make one-way delays uncertain by %s.",
			     time_member(clock, "error_ns").text);
	else if (clock != NULL)
		fputs("<p>A clock is not synchronised, so forward and reverse delay include the offset "
		      "between the clocks. Round trips and variation are not affected.</p>",
		      out);
}

void
figures_write_reflectors(FILE *out, const json_t *results)
{
	const json_t *row;
	size_t i;

	if (json_array_size(json_get(results, "reflectors")) == 0)
		return;
	fputs("<h2>Each reflector</h2>", out);
	page_table_begin(out, "id=\"reflectors\"",
			 "Reflector|Received|Lost|Median RTT|Forward DSCP|Forward ECN|Reverse DSCP|"
			 "Reverse ECN");
	json_array_foreach(json_get(results, "reflectors"), i, row) {
		const json_int_t received = json_get_int(row, "received");

		fputs("<tr>", out);
		page_element(out, "th", "%s", json_get_text(row, "address"));
		frame_cell(out, false, "%lld", received);
		figures_write_loss(out, sender_summary_lost(row),
				   sender_summary_lost(row) + received);
		frame_cell(out, false, "%s", time_member(json_get(row, "rtt_ns"), "p50").text);
		for (int direction = 0; direction < DIRECTIONS; direction++) {
			const char *name = direction_name(direction);

			figures_write_verdicts(out, json_get(row, name),
					       json_get(json_get(results, name), "sent"));
		}
		fputs("</tr>\n", out);
	}
	fputs("</tbody></table>", out);
}

void
figures_write_twamp(FILE *out, const json_t *results)
{
	const json_t *twamp = json_get(results, "twamp");
	const char *extensions = json_get_text(twamp, "extensions");

	if (twamp == NULL)
		return;
	fputs("<h2>The TWAMP session</h2><dl id=\"twamp\">", out);
	page_fact(out, "Control", "TCP port %lld", json_get_int(twamp, "control_port"));
	page_fact(out, "Test", "UDP port %lld, as the server granted",
		  json_get_int(results, "port"));
	page_fact(out, "Mode", "%s", json_get_text(twamp, "mode"));
	page_fact(out, "Extensions", "%s", *extensions != '\0' ? extensions : "none");
	fputs("</dl>\n", out);
}
