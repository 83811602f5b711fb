/* SPDX-License-Identifier: BSD-3-Clause */
/* Expected bytes written as hex, with spaces between fields. */
#pragma once

#include <ctype.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/** Returns the number of octets written. Aborts on bad hex, so that it needs no test framework. */
static inline size_t
from_hex(uint8_t *bytes, const char *hex)
{
	size_t length = 0;

	for (hex += strspn(hex, " "); *hex != '\0'; hex += 2 + strspn(hex + 2, " ")) {
		const char pair[] = {hex[0], hex[1], '\0'};

		if (!isxdigit(pair[0]) || !isxdigit(pair[1])) {
			fprintf(stderr, "bad hex at '%s'\n", hex);
			abort();
		}
		bytes[length++] = strtoul(pair, NULL, 16);
	}
	return length;
}

#define assert_hex(bytes, hex) assert_hex_at(__FILE__, __LINE__, bytes, hex)
void assert_hex_at(const char *file, int line, const uint8_t *bytes, const char *hex);
