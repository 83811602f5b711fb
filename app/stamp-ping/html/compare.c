/* SPDX-License-Identifier: BSD-3-Clause */
/* --compare-ecn: each ECN class. */
#include "base/time_text.h"
#include "html/chart.h"
#include "html/figures.h"
#include "html/frame.h"
#include "html/part.h"

static const struct {
	const char *key;
	const char *label;
} classes[] = {{"not-ect", "Not-ECT"}, {"ect0", "ECT(0)"}, {"ect1", "ECT(1)"}};

/* A difference need not be a fault, since L4S makes one on purpose. */
static void
find(struct findings *findings, const json_t *compare)
{
	findings_add_own(findings, compare, json_is_false(json_get(compare, "differ")),
			 FINDING_GOOD, FINDING_CAUTION);
}

static void
write_classes(FILE *out, const json_t *compare, const json_t *results)
{
	static const char *const keys[] = {"min", "p50", "p99"};
	struct chart_row rows[ARRAY_SIZE(classes)];

	(void)results;
	fputs("<h2>Each ECN class</h2>", out);
	page_table_begin(out, "id=\"classes\"",
			 "Class|Received|Lost|CE forward|CE reverse|Least RTT|Median RTT|p99 RTT");
	for (size_t i = 0; i < ARRAY_SIZE(classes); i++) {
		const json_t *class = json_get(json_get(compare, "classes"), classes[i].key);
		const json_t *ce = json_get(class, "ce_marks");
		const json_int_t received = json_get_int(class, "received");
		const json_int_t lost = json_get_int(class, "lost");

		rows[i].delay = json_get(class, "rtt_ns");
		snprintf(rows[i].label, sizeof(rows[i].label), "%s", classes[i].label);
		fprintf(out, "<tr><th>%s</th>", classes[i].label);
		frame_cell(out, false, "%lld", received);
		figures_write_loss(out, lost, lost + received);
		frame_cell(out, false, "%lld", json_get_int(ce, "forward"));
		frame_cell(out, false, "%lld", json_get_int(ce, "reverse"));
		for (size_t key = 0; key < ARRAY_SIZE(keys); key++)
			frame_cell(out, false, "%s", time_member(rows[i].delay, keys[key]).text);
		fputs("</tr>\n", out);
	}
	fputs("</tbody></table>", out);
	chart_ranges(out, rows, ARRAY_SIZE(rows));
}

const struct part compare_part = {"compare_ecn", find, write_classes, .causes_loss = false};
