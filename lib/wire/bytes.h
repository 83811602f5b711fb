/* SPDX-License-Identifier: BSD-3-Clause */
/* Unaligned access to packet bytes. The plain forms keep wire order; the _be forms convert. */
#pragma once

#include <endian.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define DEFINE_ACCESSORS(bits)                                                                     \
	static inline uint##bits##_t load##bits(const void *at)                                    \
	{                                                                                          \
		uint##bits##_t value;                                                              \
		memcpy(&value, at, sizeof(value));                                                 \
		return value;                                                                      \
	}                                                                                          \
	static inline void store##bits(void *at, uint##bits##_t value)                             \
	{                                                                                          \
		memcpy(at, &value, sizeof(value));                                                 \
	}                                                                                          \
	static inline uint##bits##_t load_be##bits(const void *at)                                 \
	{                                                                                          \
		return be##bits##toh(load##bits(at));                                              \
	}                                                                                          \
	static inline void store_be##bits(void *at, uint##bits##_t value)                          \
	{                                                                                          \
		store##bits(at, htobe##bits(value));                                               \
	}

DEFINE_ACCESSORS(16)
DEFINE_ACCESSORS(32)
DEFINE_ACCESSORS(64)

#undef DEFINE_ACCESSORS

static inline bool
bytes_are_zero(const uint8_t *bytes, size_t length)
{
	return length == 0 || (bytes[0] == 0 && memcmp(bytes, bytes + 1, length - 1) == 0);
}

/** Returns whether sequence number a comes after b, allowing for wrap-around (RFC 1982). */
static inline bool
serial_after(uint32_t a, uint32_t b)
{
	return (int32_t)(a - b) > 0;
}
