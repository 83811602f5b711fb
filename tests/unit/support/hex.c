/* SPDX-License-Identifier: BSD-3-Clause */
#include "hex.h"

#include <criterion/criterion.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

size_t
from_hex(uint8_t *bytes, const char *hex)
{
	size_t length = 0;

	for (hex += strspn(hex, " "); *hex != '\0'; hex += 2 + strspn(hex + 2, " ")) {
		const char pair[] = {hex[0], hex[1], '\0'};

		if (!isxdigit(pair[0]) || !isxdigit(pair[1]))
			cr_assert_fail("bad hex at '%s'", hex);
		bytes[length++] = strtoul(pair, NULL, 16);
	}
	return length;
}

void
assert_hex_at(const char *file, int line, const uint8_t *bytes, const char *hex)
{
	static uint8_t expected[UINT16_MAX];
	size_t length = from_hex(expected, hex);

	for (size_t i = 0; i < length; i++)
		if (bytes[i] != expected[i])
			cr_assert_fail("%s:%d: octet %zu is %02x, not %02x", file, line, i,
				       bytes[i], expected[i]);
	cr_assert_gt(length, 0);
}
