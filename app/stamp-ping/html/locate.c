/* SPDX-License-Identifier: BSD-3-Clause */
/* --locate: the marks that each hop saw. */
#include "html/frame.h"
#include "html/part.h"
#include "wire/marks.h"

static void
find(struct findings *findings, const json_t *locate)
{
	const json_t *hops = json_get(locate, "hops");
	const json_t *last = json_array_get(hops, json_array_size(hops) - 1);
	const bool seen_to_the_end =
		json_is_true(json_get(last, "reflector")) && json_get_int(last, "packets") > 0;

	findings_add_own(findings, locate, json_array_size(json_get(locate, "changes")),
			 FINDING_FAULT, seen_to_the_end ? FINDING_GOOD : FINDING_CAUTION);
}

/* Returns the first change of a field that this hop, or one before it, saw. */
static const json_t *
change_by(const json_t *locate, enum mark_field field, json_int_t hop)
{
	const json_t *change;
	size_t i;

	json_array_foreach(json_get(locate, "changes"), i, change)
		if (strcmp(json_get_text(change, "field"), mark_field_name(field)) == 0 &&
		    json_get_int(change, "seen_at_hop") <= hop)
			return change;
	return NULL;
}

static void
write_seen(FILE *out, const json_t *locate, const json_t *hop, enum mark_field field)
{
	const json_t *change = change_by(locate, field, json_get_int(hop, "hop"));
	const json_t *values = json_get(json_get(hop, "seen"), mark_field_name(field)), *seen;
	size_t i;

	fputs("<td class=\"value\">", out);
	json_array_foreach(values, i, seen) {
		const json_int_t value = json_get_int(seen, "value");
		const bool changed = change != NULL && value != json_get_int(change, "from");

		fprintf(out, "<div%s>%s", changed ? " class=\"bad\"" : "",
			mark_label(field, value).text);
		if (json_array_size(values) > 1)
			fprintf(out, " in %lld", json_get_int(seen, "packets"));
		fputs("</div>", out);
	}
	fputs("</td>", out);
}

static void
write_remarks(FILE *out, const json_t *locate, const json_t *hop)
{
	const json_t *change;
	size_t i;

	fputs("<td class=\"long\">", out);
	if (json_get_int(hop, "packets") == 0 && json_is_true(json_get(hop, "reflector")))
		fputs("It does not tell what it saw.", out);
	json_array_foreach(json_get(locate, "changes"), i, change)
		if (json_get_int(change, "seen_at_hop") == json_get_int(hop, "hop"))
			page_element(out, "div class=\"bad\"", "First seen here: %s %s",
				     strcmp(json_get_text(change, "field"), "dscp") == 0 ? "DSCP"
											 : "ECN",
				     json_get_text(change, "verdict"));
	fputs("</td>", out);
}

static void
write_hops(FILE *out, const json_t *locate, const json_t *results)
{
	const json_t *hop;
	size_t i;

	fputs("<h2>Each hop</h2><p>A row shows the marks with which probes reached that hop. "
	      "Only the forward path can be traced. Probes that were made to expire at a router "
	      "get no reply, so this test does not measure loss.</p>",
	      out);
	page_table_begin(out, "id=\"hops\"", "Hop|DSCP|ECN|Packets|");
	json_array_foreach(json_get(locate, "hops"), i, hop) {
		const bool reflector = json_is_true(json_get(hop, "reflector"));
		const char *address = json_get_text(reflector ? results : hop, "address");

		fputs("<tr>", out);
		page_element(out, "th", "%lld. %s%s", json_get_int(hop, "hop"),
			     *address != '\0' ? address : "no answer",
			     reflector                                        ? " (the reflector)"
			     : json_is_true(json_get(hop, "several_routers")) ? " and others"
									      : "");
		for (int field = 0; field < MARK_FIELDS; field++)
			write_seen(out, locate, hop, field);
		frame_cell(out, false, "%.0lld", json_get_int(hop, "packets"));
		write_remarks(out, locate, hop);
		fputs("</tr>\n", out);
	}
	fputs("</tbody></table>", out);
}

const struct part locate_part = {"locate", find, write_hops, .causes_loss = true,
				 .judges_marks = {[FORWARD] = true}};
