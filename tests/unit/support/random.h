/* SPDX-License-Identifier: BSD-3-Clause */
/* A seeded generator (SplitMix64), so that a failing property test fails again. */
#pragma once

#include <stddef.h>
#include <stdint.h>

static inline uint64_t
random_next(uint64_t *seed)
{
	uint64_t mixed = *seed += UINT64_C(0x9e3779b97f4a7c15);

	mixed = (mixed ^ mixed >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
	mixed = (mixed ^ mixed >> 27) * UINT64_C(0x94d049bb133111eb);
	return mixed ^ mixed >> 31;
}

static inline uint64_t
random_below(uint64_t *seed, uint64_t bound)
{
	return random_next(seed) % bound;
}

static inline void
random_fill(uint64_t *seed, uint8_t *bytes, size_t length)
{
	for (size_t i = 0; i < length; i++)
		bytes[i] = random_next(seed);
}
