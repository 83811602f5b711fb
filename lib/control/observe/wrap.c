/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/observe/wrap.h"

#include <string.h>

#define WIDTH 79

static size_t
word_length(const char *text)
{
	const char *end = *text == '\'' ? strchr(text + 1, '\'') ?: text : text;

	return end - text + strcspn(end, " ");
}

void
wrap_print(const char *label, const char *text, FILE *out)
{
	const size_t indent = strlen(label);
	size_t column = indent;

	fputs(label, out);
	for (text += strspn(text, " "); *text != '\0'; text += strspn(text, " ")) {
		const size_t length = word_length(text);

		if (column > indent && column + 1 + length > WIDTH) {
			fprintf(out, "\n%*s", (int)indent, "");
			column = indent;
		}
		fprintf(out, "%s%.*s", column > indent ? " " : "", (int)length, text);
		column += (column > indent) + length;
		text += length;
	}
	fputc('\n', out);
}
