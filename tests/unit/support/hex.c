/* SPDX-License-Identifier: BSD-3-Clause */
#include "hex.h"

#include <criterion/criterion.h>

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
