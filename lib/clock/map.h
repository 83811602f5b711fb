/* SPDX-License-Identifier: BSD-3-Clause */
/* A straight line from a free-running counter to nanoseconds. */
#pragma once

#include <stdint.h>

#define CLOCK_MAP_SHIFT 40

struct clock_map {
	uint64_t base_ticks;
	int64_t base_ns;
	int64_t ns_per_tick; /* fixed point, with CLOCK_MAP_SHIFT fractional bits */
};

/** Also right for ticks from before the base, and across a wrap of the counter. */
static inline int64_t
clock_map_ns(const struct clock_map *map, uint64_t ticks)
{
	__int128 scaled = (__int128)(int64_t)(ticks - map->base_ticks) * map->ns_per_tick;

	return map->base_ns + (int64_t)(scaled >> CLOCK_MAP_SHIFT);
}
