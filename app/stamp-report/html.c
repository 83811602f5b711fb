/* SPDX-License-Identifier: BSD-3-Clause */
#include "html.h"

#include <time.h>

#include "format.h"
#include "html_site.h"
#include "page/command.h"
#include "page/page.h"
#include "plot.h"

/* The sites that have no row of their own in the heat map share so many. */
#define MOST_BANDS 20
#define MOST_LISTED 10000
/* A browser lays out only the parts of the list that are open. */
#define LISTED_IN_A_PART 500

static const char style[] =
	":root{--g0:#eceff2;--g1:#bfe3cb;--g2:#f3dc8a;--g3:#a983e0;--g4:#ee8a3c;--g5:#b3201c}" PAGE_DARK
	"{"
	":root{--g0:#232932;--g1:#27503a;--g2:#8c7a33;--g5:#f0453f}}"
	"a{color:inherit}small{color:var(--soft);font-size:13px}"
	"ul{padding-left:20px;font-size:14px}"
	".g0{--c:var(--g0)}.g1{--c:var(--g1)}.g2{--c:var(--g2)}.g3{--c:var(--g3)}.g4{--c:var(--g4)}"
	".g5{--c:var(--g5)}.fwd{--c:#2f74c0}.rev{--c:#e08a00}.rtt{--c:var(--soft)}.p99{--c:#9aa5b388}"
	"path{fill:var(--c);vector-effect:non-scaling-stroke}.line{fill:none;stroke:var(--c);stroke-width:1.5}"
	".grid{stroke:var(--line)}.dark{fill:var(--g5);opacity:.18}.change{stroke:var(--g3);stroke-width:2}"
	".tiles{display:flex;flex-wrap:wrap;gap:8px;margin:16px 0}"
	".tiles p{flex:1 0 76px;margin:0;padding:8px 12px;border:1px solid var(--line);border-radius:6px;font-size:13px}"
	".tiles b{display:block;font-size:24px;color:var(--ink)}.tiles .bad,.bad{color:var(--bad)}"
	".legend,.facts{font-size:13px}.legend{margin:10px 0}.legend b,.facts b{color:var(--ink)}"
	".legend span,.facts span{display:inline-block;margin-right:10px;overflow-wrap:anywhere}"
	".legend b{margin-right:10px}"
	"i{display:inline-block;width:10px;height:10px;margin-right:4px;background:var(--c)}"
	".row{display:grid;grid-template-columns:minmax(0,22%) minmax(0,1fr) 64px;gap:8px;"
	"align-items:center;font-size:12px;text-decoration:none}a.row:hover{background:var(--line)}"
	".row>span:last-child{text-align:right}"
	".heat{width:100%;height:16px;shape-rendering:crispEdges}"
	".times{position:relative;height:20px;font-size:11px;color:var(--soft)}"
	".times span{position:absolute;top:2px;padding-left:3px;border-left:1px solid;white-space:nowrap}"
	".chart{display:grid;grid-template-columns:56px minmax(0,1fr)}"
	".chart svg{width:100%;height:100px;overflow:visible}"
	".scale{display:flex;flex-direction:column;justify-content:space-between;font-size:11px;"
	"line-height:0;text-align:right;padding-right:6px;white-space:nowrap;color:var(--soft)}"
	"details{border-top:1px solid var(--line)}details[open]{padding-bottom:12px}"
	"summary{cursor:pointer;padding:8px 0;overflow-wrap:anywhere}.site>div{scroll-margin-top:64px}"
	".tag{font-size:12px;padding:1px 8px;border-radius:9px;white-space:nowrap;color:#111}"
	".broken{background:#b3201c;color:#fff}.met{background:#bfe3cb}.altered{background:#d9c4f7}"
	"th:first-child{min-width:76px}"
	"th small{display:block;font-size:.85em;font-weight:400}summary small{display:inline-block}"
	/* On a phone, a site's name and availability go above its row of the map. */
	"@media(max-width:600px){.row{grid-template-columns:minmax(0,1fr) auto;gap:0 8px;margin:4px 0}"
	".row>:nth-child(2){grid-area:2/1/3/3}.times{font-size:10px}}"
	"@media print{details::details-content{content-visibility:visible}"
	".row,.chart{break-inside:avoid}.legend{break-after:avoid}}";

static void
write_tile(FILE *out, size_t count, const char *meaning, bool is_bad)
{
	fprintf(out, "<p><b%s>%zu</b>%s</p>", is_bad && count > 0 ? " class=\"bad\"" : "", count,
		meaning);
}

static void
write_head(FILE *out, const struct report *report)
{
	const struct words period = format_period(report->period);

	page_begin(out, style);
	fprintf(out,
		"SLA report: %s</title></head>\n<body><h1>SLA report</h1><p>%s.</p><div class=\"tiles\">",
		period.text, period.text);
	write_tile(out, report->count, report->count == 1 ? "site" : "sites", false);
	write_tile(out, report->tally.broken, "broke the SLA", true);
	write_tile(out, report->tally.met, "met the SLA", false);
	write_tile(out, report->tally.with_outages, "had outages", true);
	write_tile(out, report->tally.still_down, "still down", true);
	write_tile(out, report->tally.altered, "had marks altered", true);
	if (report->tally.unmeasured > 0)
		write_tile(out, report->tally.unmeasured, "not measured", false);
	fputs("</div>\n", out);
}

static void
write_band(FILE *out, const struct report *report, size_t first, size_t end)
{
	uint8_t grades[MAX_COLUMNS] = {0};

	for (size_t i = first; i < end; i++)
		for (int column = 0; column < report->grid.columns; column++)
			grades[column] = MAX(grades[column], report->sites[i]->grades[column]);
	fprintf(out, "<div class=\"row\"><span>Sites %zu&ndash;%zu</span>", first + 1, end);
	plot_grades(out, &report->grid, grades);
	fputs("<span></span></div>\n", out);
}

static void
write_time_row(FILE *out, const struct grid *grid, const char *last_heading)
{
	fputs("<div class=\"row\"><span></span>", out);
	plot_time_labels(out, grid);
	fprintf(out, "<span>%s</span></div>\n", last_heading);
}

static void
write_heat_map(FILE *out, const struct report *report, size_t charted)
{
	const size_t band = (report->count - charted + MOST_BANDS - 1) / MOST_BANDS;

	fprintf(out,
		"<h2>Sites over time, worst first</h2><p>A colour is the worst that happened in %s%s.</p>",
		format_duration(report->grid.step).text,
		band > 0 ? ", and in the last rows to any of several sites" : "");
	plot_grade_legend(out);
	write_time_row(out, &report->grid, "available");
	for (size_t i = 0; i < charted; i++) {
		const struct site *site = report->sites[i];

		fprintf(out, "<a class=\"row\" href=\"#site-%zu\"><span>", i + 1);
		html_write_text(out, site->title);
		fputs("</span>", out);
		plot_grades(out, &report->grid, site->grades);
		fprintf(out, "<span>%s</span></a>\n",
			format_availability(site_availability(site)).text);
	}
	for (size_t first = charted; first < report->count; first += band)
		write_band(out, report, first, MIN(first + band, report->count));
	if (charted > MOST_BANDS)
		write_time_row(out, &report->grid, "");
}

static void
write_sites(FILE *out, const struct report *report, size_t charted)
{
	if (charted < report->count)
		fprintf(out,
			"<h2>The worst %zu sites</h2><p>For the charts of others, run stamp-report"
			" with --site or --label.</p>",
			charted);
	else
		fputs("<h2>Each site</h2>", out);
	fputs("<p>Percentiles cannot be merged, so p99 and PDV are those of the worst interval. In the"
	      " charts, outages are shaded red, and a purple line is a change of marks.</p>\n",
	      out);
	for (size_t i = 0; i < charted; i++)
		html_write_site(out, &report->grid, report->sites[i], i + 1);
}

static void
write_list(FILE *out, const struct report *report)
{
	const size_t listed = MIN(report->count, MOST_LISTED);

	fputs("<h2>All sites</h2><p>&dagger; marks one-way delay between clocks that were not synchronised.</p>",
	      out);
	for (size_t first = 0; first < listed; first += LISTED_IN_A_PART) {
		const size_t end = MIN(first + LISTED_IN_A_PART, listed);

		fprintf(out, "<details%s><summary>Sites %zu&ndash;%zu</summary>",
			report->count <= CHARTED_SITES ? " open" : "", first + 1, end);
		html_write_list_head(out);
		for (size_t i = first; i < end; i++)
			html_write_list_row(out, report->sites[i], i + 1);
		fputs("</table></details>\n", out);
	}
	if (listed < report->count)
		fprintf(out, "<p>The best %zu are left out; --csv lists them all.</p>",
			report->count - listed);
}

static void
write_origin(FILE *out)
{
	fputs("<h2>This report</h2><dl>", out);
	page_time_fact(out, "Made", time(NULL) * NS_PER_S);
	command_write_facts(out, "stamp-report");
	fputs("</dl>\n", out);
}

void
html_write(FILE *out, const struct report *report)
{
	const size_t charted = MIN(report->count, CHARTED_SITES);

	write_head(out, report);
	if (report->period.to > 0) {
		write_heat_map(out, report, charted);
		write_sites(out, report, charted);
		write_list(out, report);
	}
	write_origin(out);
	fputs("</body></html>\n", out);
}
