/* SPDX-License-Identifier: BSD-3-Clause */
/* A linear map from a free-running counter to nanoseconds. */
#pragma once

#include "base/util.h"

/* With 40 fractional bits, a 1 GHz rate is exact to 1 part in 10^12, and a 1 ms tick still fits. */
#define CLOCK_MAP_SHIFT 40

struct clock_map {
	uint64_t base_ticks;
	int64_t base_ns;
	int64_t ns_per_tick; /* fixed point, with CLOCK_MAP_SHIFT fractional bits */
};

/** Converts ticks to nanoseconds. The ticks may precede the base, and the counter may wrap. */
static inline int64_t
clock_map_ns(const struct clock_map *map, uint64_t ticks)
{
	__int128 scaled = (__int128)(int64_t)(ticks - map->base_ticks) * map->ns_per_tick;

	return (uint64_t)map->base_ns + (uint64_t)(scaled >> CLOCK_MAP_SHIFT);
}

/** Returns the counter's frequency. */
static inline int64_t
clock_map_hz(const struct clock_map *map)
{
	return ((__int128)NS_PER_S << CLOCK_MAP_SHIFT) / map->ns_per_tick;
}

/** Converts nanoseconds to ticks. It inverts clock_map_ns() to within a tick. */
static inline uint64_t
clock_map_ticks(const struct clock_map *map, int64_t ns)
{
	__int128 scaled = (__int128)(ns - map->base_ns) * (INT64_C(1) << CLOCK_MAP_SHIFT);

	return map->base_ticks + (uint64_t)(scaled / map->ns_per_tick);
}

/** Returns a map with which clock_map_ns() converts nanoseconds to ticks without dividing. */
static inline struct clock_map
clock_map_inverse(const struct clock_map *map)
{
	return (struct clock_map){.base_ticks = map->base_ns,
				  .base_ns = map->base_ticks,
				  .ns_per_tick =
					  ((__int128)1 << 2 * CLOCK_MAP_SHIFT) / map->ns_per_tick};
}
