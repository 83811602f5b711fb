/* SPDX-License-Identifier: BSD-3-Clause */
#include "html/frame.h"

#include <stdlib.h>
#include <string.h>

#include "base/screen.h"
#include "base/time_text.h"
#include "page/command.h"
#include "page/page.h"

/* Each level of finding has a sign as well as a colour. */
static const char style[] =
	":root{--blue:#2f74c0;--amber:#b36b00;--green:#23793f}" PAGE_DARK
	"{:root{--blue:#6aa7e8;--amber:#f0ae45;--green:#6cc58a}}"
	"#findings ul{list-style:none;padding:4px 8px 4px 30px;border-left:4px solid var(--c)}"
	"#findings li{margin:2px 0}"
	"#findings li::before{content:var(--sign);float:left;margin-left:-21px;color:var(--c);"
	"font-weight:700}"
	".fault{--c:var(--bad);--sign:'\\d7';background:#d1342f1c;font-weight:600}"
	".caution{--c:var(--amber);--sign:'!';background:#e08a001a}"
	".figure{--c:var(--line);--sign:''}.good{--c:var(--green);--sign:'\\2713'}"
	".bad{color:var(--bad);font-weight:600}pre{font-size:12px;white-space:pre-wrap;margin:4px 0}"
	".tag,.key,.map td{color:#111}.tag{padding:1px 3px;border-radius:3px;font-size:12px;"
	"white-space:nowrap}"
	".wide .tag{font-size:.92em}.wide td.bad{white-space:normal}"
	".preserved{background:#bfe3cb}.bleached{background:#f6c453}.remarked{background:#c9a7f0}"
	".dropped,.map .dropped{background:#c62f2b;color:#fff}.refused{background:#9cc7f0}"
	".unknown,.untested{background:#d5d9de}"
	".legend{font-size:13px}.legend>span{display:inline-block;margin:2px 12px 2px 0}"
	".key{display:inline-block;min-width:18px;margin-right:4px;text-align:center}"
	/* The map's four blocks stand in one row, in two, or in four. */
	".maps{display:flex;flex-wrap:wrap;break-inside:avoid}"
	".map{flex:1 0 100%;width:0;table-layout:fixed;font-size:11px;margin:2px 0}"
	".map th:first-child{width:52px}.map td{height:17px;padding:0;text-align:center;"
	"border:1px solid var(--paper)}.map thead th{height:56px;padding:0 0 2px;line-height:1}"
	".map thead span{writing-mode:vertical-rl;rotate:180deg;white-space:nowrap}"
	"@media(min-width:640px){.map{flex-basis:50%}.map:nth-child(even) th:first-child{padding-left:6px}}"
	"@media(min-width:940px){.map{flex-basis:0}.map:first-child{flex-basis:52px}"
	".map+.map th:first-child{display:none}}"
	/* A chart's width is in percent and its text in pixels, so it is legible at any size. */
	".chart{margin:12px 28px 0 68px}svg{display:block;width:100%;overflow:visible}"
	"text{font-size:11px;fill:var(--soft)}.grid{stroke:var(--line)}.rtt{fill:var(--blue)}"
	".spread{stroke:var(--blue);opacity:.4;stroke-width:2}.range{stroke:var(--blue);stroke-width:2}"
	".ideal{stroke:var(--soft);stroke-dasharray:4}.full{fill:var(--bad)}"
	".lost{stroke:var(--bad);stroke-width:2}.ce{stroke:var(--amber);stroke-width:2}"
	"@media(max-width:640px){.minor{display:none}h1{font-size:20px}}";

static void
write_facts(FILE *out, const struct frame *frame)
{
	const struct addr_text to = ip_format(&frame->to);

	fputs("<h2>The measurement</h2><dl id=\"facts\">", out);
	page_fact(out, "From", "%s, %s", ip_format(&frame->from).text, frame->from_ports);
	if (strcmp(frame->host, to.text) == 0)
		page_fact(out, "To", "%s, %s", to.text, frame->to_ports);
	else
		page_fact(out, "To", "%s (%s), %s", to.text, frame->host, frame->to_ports);
	page_time_fact(out, "Start", frame->start);
	page_time_fact(out, "End", frame->start + frame->elapsed);
	page_fact(out, "Duration", "%s", time_format(frame->elapsed).text);
	page_fact(out, "Test", "%s", frame->test);
	command_write_facts(out, "stamp-ping");
	fputs("</dl>\n", out);
}

void
frame_begin(FILE *out, const struct frame *frame, struct findings *findings)
{
	const struct addr_text from = ip_format(&frame->from), to = ip_format(&frame->to);

	page_begin(out, style);
	fprintf(out, "stamp-ping: %s to ", from.text);
	page_write_text(out, frame->host);
	fputs("</title></head>\n<body>", out);
	page_element(out, "h1", "The path from %s to %s", from.text, frame->host);
	page_element(out, "p", "Forward is towards %s, and reverse is the way back.", to.text);
	findings_write(out, findings);
	write_facts(out, frame);
}

void
frame_write_summary(FILE *out, void (*print)(FILE *out, const void *results), const void *results)
{
	char *text = NULL;
	size_t length = 0;
	FILE *memory = open_memstream(&text, &length);

	if (memory != NULL) {
		const int columns = screen_columns();

		/* A page must not depend on the terminal that it was made in. */
		screen_set_columns(0);
		print(memory, results);
		screen_set_columns(columns);
		fclose(memory);
	}
	if (length > 0) {
		fputs("<h2>Summary as text</h2>", out);
		page_element(out, "pre id=\"summary\"", "%s", text);
	}
	free(text);
}

void
frame_end(FILE *out)
{
	fputs("\n</body></html>\n", out);
}

void
frame_verdict_cell(FILE *out, const char *verdict)
{
	fprintf(out, "<td class=\"value\"><span class=\"tag %s\">%s</span></td>", verdict, verdict);
}
