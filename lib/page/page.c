/* SPDX-License-Identifier: BSD-3-Clause */
#include "page/page.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/text.h"

#define MOST_COLUMNS 12

/* clang-format off */
#define AS_BLOCKS(table) \
	table "," table " tbody{display:block}" table " thead{display:none}" \
	table " tr{display:grid;grid-template-columns:repeat(auto-fill,minmax(96px,1fr));" \
		"gap:2px 6px;padding:6px 0;border-bottom:1px solid var(--line)}" \
	table " tr>*{border:0;padding:0;text-align:left;white-space:normal}" \
	table " tbody th{grid-column:1/-1;font-weight:600}" \
	table " td.long:last-child{grid-column:1/-1}" table " td:empty{display:none}" \
	table " td::before{display:block;font-size:11px;font-weight:400;color:var(--soft);" \
		"content:var(--heading)}"

/* Paper is always light, and keeps the colours that carry a meaning. */
static const char common_style[] =
	":root{--ink:#1c2430;--soft:#5b6675;--line:#dde2e8;--paper:#fff;--bad:#b3201c;"
	"print-color-adjust:exact;-webkit-print-color-adjust:exact}"
	PAGE_DARK "{:root{color-scheme:dark;"
	"--ink:#e4e8ee;--soft:#9aa5b3;--line:#333b46;--paper:#161a20;--bad:#ff8a85}}"
	"body{font:15px/1.5 system-ui,sans-serif;color:var(--ink);background:var(--paper);"
	"max-width:960px;margin:24px auto;padding:0 16px;overflow-wrap:anywhere}"
	"h1{font-size:24px;line-height:1.25;margin:0}h2{font-size:17px;margin:24px 0 4px}"
	"h3{font-size:14px;margin:10px 0 0}p{margin:4px 0;color:var(--soft)}ul{margin:4px 0}"
	"dl{display:grid;grid-template-columns:max-content minmax(0,1fr);gap:2px 12px;margin:4px 0;"
	"font-size:14px}dt{color:var(--soft)}dd{margin:0}time{white-space:nowrap}"
	".command{font:13px/21px monospace;white-space:pre-wrap;user-select:all}"
	"table{border-collapse:collapse;width:100%;font-size:13px;margin:6px 0}th{font-weight:400}"
	":where(table:not(.map)) :where(td,th){padding:3px 6px;text-align:right;"
	"border-bottom:1px solid var(--line)}"
	"th:first-child{text-align:left}th:first-child{padding-left:0}"
	"td,thead{overflow-wrap:normal}td{white-space:nowrap}td.long{white-space:normal}"
	"thead{color:var(--soft);vertical-align:bottom}"
	"@media screen and (max-width:760px){" AS_BLOCKS("table[style]") "}"
	"@media screen and (max-width:980px){" AS_BLOCKS("table.wide") "}"
	"@media print{body{margin:0;padding:0;max-width:none}h2,h3,h2+p,summary{break-after:avoid}"
	"tr,li,svg,dl{break-inside:avoid}table{font-size:11px}"
	"table.wide{font-size:9px}.wide tr>*{padding:2px 3px}}";
/* clang-format on */

void
page_begin(FILE *out, const char *style)
{
	fprintf(out,
		"<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">"
		"<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">"
		"<link rel=\"icon\" href=\"data:,\"><style>%s",
		common_style);
	/* A table names its headings once, which keeps a list of 10,000 rows small. */
	for (int column = 2; column <= MOST_COLUMNS; column++)
		fprintf(out, "td:nth-child(%d){--heading:var(--h%d)}", column, column);
	fprintf(out, "%s</style><title>", style);
}

void
page_write_text(FILE *out, const char *text)
{
	while (*text != '\0') {
		const size_t length = *text == '\n' ? 1 : text_printable_length(text);

		if (length == 0)
			fputc('?', out);
		else if (strchr("&<>\"'", *text) != NULL)
			fprintf(out, "&#%d;", *text);
		else
			fwrite(text, 1, length, out);
		text += length ?: 1;
	}
}

void
page_element(FILE *out, const char *tag, const char *format, ...)
{
	va_list arguments;
	char *text;

	va_start(arguments, format);
	if (vasprintf(&text, format, arguments) < 0)
		text = NULL;
	va_end(arguments);
	fprintf(out, "<%s>", tag);
	page_write_text(out, text ?: "?");
	fprintf(out, "</%.*s>", (int)strcspn(tag, " "), tag);
	free(text);
}

void
page_time_fact(FILE *out, const char *name, int64_t utc)
{
	const time_t seconds = utc / NS_PER_S;
	char universal[32], local[80] = "";
	struct tm parts;

	strftime(universal, sizeof(universal), "%F %T UTC", gmtime_r(&seconds, &parts));
	if (localtime_r(&seconds, &parts)->tm_gmtoff != 0)
		strftime(local, sizeof(local), "(%F %T %z)", &parts);
	page_element(out, "dt", "%s", name);
	fprintf(out, "<dd>%s <time>%s</time></dd>", universal, local);
}

static const char *
next_heading(const char *headings)
{
	const char *bar = strchr(headings, '|');

	return bar == NULL ? NULL : bar + 1;
}

void
page_table_begin(FILE *out, const char *attributes, const char *headings)
{
	int column = 1;

	fprintf(out, "<table %s style=\"", attributes);
	for (const char *at = headings; at != NULL; at = next_heading(at))
		fprintf(out, "--h%d:'%.*s';", column++, (int)strcspn(at, "|"), at);
	fputs("\"><thead><tr>", out);
	for (const char *at = headings; at != NULL; at = next_heading(at))
		fprintf(out, "<th>%.*s</th>", (int)strcspn(at, "|"), at);
	fputs("</tr></thead><tbody>\n", out);
}
