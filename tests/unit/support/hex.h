/* SPDX-License-Identifier: BSD-3-Clause */
/* Expected bytes written as hex, with spaces between fields. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/** Returns the number of octets written. */
size_t from_hex(uint8_t *bytes, const char *hex);

#define assert_hex(bytes, hex) assert_hex_at(__FILE__, __LINE__, bytes, hex)
void assert_hex_at(const char *file, int line, const uint8_t *bytes, const char *hex);
