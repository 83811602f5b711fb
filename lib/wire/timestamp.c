/* SPDX-License-Identifier: BSD-3-Clause */
#include "wire/timestamp.h"

#define MAX_MULTIPLIER 255
#define MAX_SCALE 63

uint16_t
error_estimate_encode(bool synchronised, uint64_t error_ns)
{
	/* The error is Multiplier * 2^(Scale - 32) seconds. */
	unsigned __int128 multiplier =
		(((unsigned __int128)error_ns << 32) + NS_PER_S - 1) / NS_PER_S;
	unsigned int scale = 0;

	for (; multiplier > MAX_MULTIPLIER; scale++)
		multiplier = (multiplier + 1) / 2;
	return (synchronised ? ERROR_ESTIMATE_S : 0) | scale << 8 | MAX(multiplier, 1);
}

int64_t
error_estimate_ns(uint16_t estimate)
{
	unsigned __int128 units = (unsigned __int128)(estimate & MAX_MULTIPLIER)
				  << (estimate >> 8 & MAX_SCALE);
	unsigned __int128 ns = (units * NS_PER_S + UINT32_MAX) >> 32;

	return MIN(ns, INT64_MAX);
}
