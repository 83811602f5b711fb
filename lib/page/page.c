/* SPDX-License-Identifier: BSD-3-Clause */
#include "page/page.h"

#include <string.h>

static const char common_style[] =
	":root{color-scheme:light dark;--ink:#1c2430;--soft:#5b6675;--line:#dde2e8;--paper:#fff}"
	"@media(prefers-color-scheme:dark){"
	":root{--ink:#e4e8ee;--soft:#9aa5b3;--line:#333b46;--paper:#161a20}}"
	"body{font:15px/1.5 system-ui,sans-serif;color:var(--ink);background:var(--paper);"
	"max-width:960px;margin:24px auto;padding:0 16px}"
	"h1{font-size:24px;margin:0;overflow-wrap:anywhere}h2{font-size:17px;margin:24px 0 4px}"
	"p{margin:4px 0;color:var(--soft)}ul{margin:4px 0}.scroll{overflow-x:auto}";

void
page_begin(FILE *out, const char *style)
{
	fprintf(out,
		"<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">"
		"<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">"
		"<link rel=\"icon\" href=\"data:,\"><style>%s%s</style><title>",
		common_style, style);
}

void
page_write_text(FILE *out, const char *text)
{
	for (; *text != '\0'; text++) {
		if (strchr("&<>\"'", *text) != NULL)
			fprintf(out, "&#%d;", *text);
		else
			fputc(*text, out);
	}
}
