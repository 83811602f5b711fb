/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/text.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

static bool
is_printable(uint32_t code)
{
	const bool control = code < 0x20 || (code >= 0x7f && code < 0xa0);
	const bool layout =
		(code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);

	return !control && !layout;
}

/* Returns the length of the UTF-8 character at the start of the text, or 0 if there is none. */
static size_t
decode(const char *text, uint32_t *decoded)
{
	static const uint32_t least[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
	const unsigned char *at = (const unsigned char *)text;

	*decoded = at[0];
	if (at[0] < 0x80)
		return 1;
	if (at[0] < 0xc0 || at[0] >= 0xf8)
		return 0;

	const size_t length = at[0] < 0xe0 ? 2 : at[0] < 0xf0 ? 3 : 4;
	uint32_t code = at[0] & 0x7f >> length;

	for (size_t i = 1; i < length; i++) {
		if (at[i] >> 6 != 2)
			return 0;
		code = code << 6 | (at[i] & 0x3f);
	}
	*decoded = code;

	const bool surrogate = code >= 0xd800 && code <= 0xdfff;

	return code >= least[length] && code <= 0x10ffff && !surrogate ? length : 0;
}

size_t
text_printable_length(const char *text)
{
	uint32_t code;
	const size_t length = decode(text, &code);

	return is_printable(code) ? length : 0;
}

size_t
text_utf8_span(const char *text)
{
	const char *at = text;
	uint32_t code;

	for (size_t length = 1; length != 0 && *at != '\0'; at += length)
		length = (unsigned char)*at < 0x80 ? 1 : decode(at, &code);
	return at - text;
}

void
text_make_printable(char *text)
{
	while (*text != '\0') {
		const size_t length = text_printable_length(text);

		if (length == 0)
			*text = '?';
		text += length ?: 1;
	}
}

struct display_text
text_for_display(const char *text)
{
	struct display_text copy;

	snprintf(copy.text, sizeof(copy.text), "%s", text);
	text_make_printable(copy.text);
	return copy;
}
