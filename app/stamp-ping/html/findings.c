/* SPDX-License-Identifier: BSD-3-Clause */
#include "html/findings.h"

#include <stdarg.h>
#include <stdlib.h>

#include "page/page.h"

void
findings_add(struct findings *findings, enum finding_level level, const char *format, ...)
{
	va_list arguments;
	char *text;

	va_start(arguments, format);

	const int length = vasprintf(&text, format, arguments);

	va_end(arguments);
	if (length < 0)
		return;
	findings->sentences[level] = findings->sentences[level] ?: json_array();
	json_array_append_new(findings->sentences[level], json_text(text));
	free(text);
}

void
findings_add_own(struct findings *findings, const json_t *diagnosis, size_t count,
		 enum finding_level first, enum finding_level rest)
{
	const json_t *sentence;
	size_t i;

	json_array_foreach(json_get(diagnosis, "findings"), i, sentence)
		findings_add(findings, i < count ? first : rest, "%s", json_string_value(sentence));
}

void
findings_write(FILE *out, struct findings *findings)
{
	static const char *const classes[FINDING_LEVELS] = {"fault", "caution", "figure", "good"};

	fputs("<h2>Findings</h2><div id=\"findings\">\n", out);
	for (int level = 0; level < FINDING_LEVELS; level++) {
		const json_t *sentence;
		size_t i;

		if (findings->sentences[level] == NULL)
			continue;
		fprintf(out, "<ul class=\"%s\">", classes[level]);
		json_array_foreach(findings->sentences[level], i, sentence)
			page_element(out, "li", "%s", json_string_value(sentence));
		fputs("</ul>\n", out);
		json_decref(findings->sentences[level]);
	}
	fputs("</div>\n", out);
	*findings = (struct findings){0};
}
