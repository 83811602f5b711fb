/* SPDX-License-Identifier: BSD-3-Clause */
#include "html.h"

#include <stdlib.h>

#include "base/json.h"
#include "chart.h"
#include "page/page.h"
#include "sender/paths.h"
#include "text.h"

static const char style[] =
	"pre{font-size:13px;white-space:pre-wrap}"
	"svg{width:100%;min-width:640px}text{font-size:12px;fill:var(--soft)}"
	".grid{stroke:var(--line)}.rtt{fill:#2f74c0}.spread{stroke:#2f74c0;opacity:.35;stroke-width:2}"
	".lost{stroke:#d1342f;stroke-width:2}.ce{stroke:#e08a00;stroke-width:2}"
	"table{border-spacing:1px;font-size:12px;margin:6px 0}th{font-weight:400;text-align:left}"
	".map{table-layout:fixed;width:100%;min-width:900px}.map th:first-child{width:64px}"
	"caption{text-align:left;font-weight:600;font-size:14px}"
	"td,.key{text-align:center;color:#111}.map td{padding:0;height:18px}"
	".marks td,.marks th{padding:4px 12px;font-size:14px}"
	".key{display:inline-block;width:18px;margin:0 4px 0 12px}"
	".preserved{background:#bfe3cb}.bleached{background:#f6c453}.remarked{background:#c9a7f0}"
	".dropped{background:#c62f2b;color:#fff}.refused{background:#9cc7f0}.unknown{background:#d5d9de}";

/* These let the map be read without colour. */
static const char *const symbols[VERDICTS] = {"?", "&nbsp;", "b", "r", "&times;", "&ndash;"};

static void
write_head(FILE *out, const json_t *results, int64_t start)
{
	time_t seconds = start / NS_PER_S;
	char date[32];

	strftime(date, sizeof(date), "%F %T UTC", gmtime(&seconds));
	page_begin(out, style);
	fputs("stamp-ping ", out);
	page_write_text(out, json_get_text(results, "host"));
	fputs("</title></head>\n<body><h1>The path to ", out);
	page_write_text(out, json_get_text(results, "host"));
	fprintf(out, "</h1><p>%s, UDP port %lld. Measured by stamp-ping from %s for %s.</p>\n",
		json_get_text(results, "address"), json_get_int(results, "port"), date,
		time_member(results, "elapsed_ns").text);
}

static void
write_findings(FILE *out, const json_t *findings)
{
	json_t *finding;
	size_t i;

	fputs("<h2>Findings</h2><ul id=\"findings\">", out);
	json_array_foreach(findings, i, finding) {
		fputs("<li>", out);
		page_write_text(out, json_string_value(finding));
		fputs("</li>", out);
	}
	fputs("</ul>\n", out);
}

static void
write_cell(FILE *out, const json_t *cell)
{
	enum verdict worst = cell_worst(cell);

	fprintf(out, "<td class=\"%s\" title=\"", verdict_name(worst));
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
	fprintf(out, "\">%s</td>", survey_cell_is_intermittent(cell) ? "~" : symbols[worst]);
}

static void
write_map(FILE *out, const json_t *survey, enum direction direction)
{
	fprintf(out, "<table class=\"map\" id=\"%s\"><caption>%s</caption><tr><th>DSCP</th>",
		direction_name(direction), direction == FORWARD ? "Forward" : "Reverse");
	for (int dscp = 0; dscp < DSCP_COUNT; dscp += 8)
		fprintf(out, "<th colspan=\"8\">%d (%s)</th>", dscp,
			mark_label(MARK_DSCP, dscp).text);
	for (int ecn = 0; ecn < ECN_COUNT; ecn++) {
		fprintf(out, "</tr>\n<tr><th>%s</th>", mark_label(MARK_ECN, ecn).text);
		for (int dscp = 0; dscp < DSCP_COUNT; dscp++)
			write_cell(out, json_array_get(json_get(survey, direction_name(direction)),
						       tos_make(dscp, ecn)));
	}
	fputs("</tr></table>\n", out);
}

static void
write_maps(FILE *out, const json_t *survey)
{
	fputs("<div class=\"scroll\">", out);
	write_map(out, survey, FORWARD);
	write_map(out, survey, REVERSE);
	fputs("</div><p>Point at a cell for its detail.", out);
	for (int verdict = 1; verdict <= VERDICTS; verdict++)
		fprintf(out, "<span class=\"key %s\">%s</span>%s ",
			verdict_name(verdict % VERDICTS), symbols[verdict % VERDICTS],
			verdict_name(verdict % VERDICTS));
	fputs("<span class=\"key bleached\">~</span>at times</p>\n", out);
}

static void
write_marks(FILE *out, const json_t *results)
{
	fputs("<table class=\"marks\"><tr><th></th><th>DSCP</th><th>ECN</th><th>CE marks</th></tr>",
	      out);
	for (int which = 0; which < DIRECTIONS; which++) {
		const json_t *direction = json_get(results, direction_name(which));

		fprintf(out, "<tr><th>%s</th>", direction_name(which));
		for (int field = 0; field < MARK_FIELDS; field++) {
			const char *verdict = json_get_text(direction, mark_field_name(field));
			const json_t *sent =
				json_get(json_get(direction, "sent"), mark_field_name(field));

			fprintf(out, "<td class=\"%s\">%s %s</td>", verdict,
				sent == NULL ? ""
					     : mark_label(field, json_integer_value(sent)).text,
				verdict);
		}
		fprintf(out, "<th>%lld</th></tr>", json_get_int(direction, "ce_marks"));
	}
	fputs("</table><p>Run with --survey for the map of every code point.</p>\n", out);
}

static void
write_charts(FILE *out, const struct histogram *rtt, const struct timeline *timeline)
{
	fputs("<h2>Round-trip time over the run</h2>", out);
	if (rtt->range.count == 0) {
		fputs("<p>No reply arrived.</p>\n", out);
		return;
	}
	fputs("<p>Dots are means and bars are ranges. Along the top, red is loss and amber is CE.</p>"
	      "<div class=\"scroll\">",
	      out);
	chart_timeline(out, timeline, &rtt->range);
	fputs("</div><h2>Replies by round-trip time</h2>"
	      "<p>The last bar includes anything slower.</p><div class=\"scroll\">",
	      out);
	chart_distribution(out, rtt);
	fputs("</div>\n", out);
}

static void
write_summary(FILE *out, const json_t *results)
{
	char *text = NULL;
	size_t length;
	FILE *memory = open_memstream(&text, &length);

	if (memory == NULL)
		return;
	sender_summary_write(memory, results, "--");
	fprintf(memory, "%s", json_get_text(results, "error"));
	fclose(memory);
	fputs("<h2>Summary</h2><pre id=\"summary\">", out);
	page_write_text(out, text);
	fputs("</pre>\n", out);
	free(text);
}

void
html_write(FILE *out, const struct mode *mode, const json_t *results, const struct histogram *rtt,
	   const struct timeline *timeline)
{
	const json_t *survey = json_get(results, survey_diagnosis.name);

	write_head(out, results, timeline->start);
	if (mode->diagnosis != NULL)
		write_findings(out, json_get(json_get(results, mode->diagnosis->name), "findings"));
	if (json_get(results, PATHS_COMPARISON) != NULL)
		write_findings(out, json_get(json_get(results, PATHS_COMPARISON), "findings"));
	fputs("<h2>DSCP and ECN</h2>", out);
	if (survey != NULL)
		write_maps(out, survey);
	else
		write_marks(out, results);
	write_charts(out, rtt, timeline);
	write_summary(out, results);
	fputs("</body></html>\n", out);
}
