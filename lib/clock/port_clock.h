/* SPDX-License-Identifier: BSD-3-Clause */
/* Maps the clock that timestamps a port's packets to steady time, and estimates the error. */
#pragma once

#include "clock/floor.h"
#include "clock/timebase.h"

enum port_clock_source {
	PORT_CLOCK_READ,     /* bracketed reads of rte_eth_read_clock() */
	PORT_CLOCK_TIMESYNC, /* bracketed reads of rte_eth_timesync_read_time() */
	PORT_CLOCK_LEARN,    /* learned from the packets' timestamps alone */
	PORT_CLOCK_TAI,      /* another program, such as ptp4l, keeps it on TAI */
	PORT_CLOCK_UTC,
};

#define PORT_CLOCK_SOURCES "read|timesync|learn|tai|utc"

/** A map for a counter that may be narrower than 64 bits. */
struct port_map {
	struct clock_map line;
	uint8_t unused_bits;
};

/** To initialise it, set the first four members and zero the rest. */
struct port_clock {
	enum port_clock_source source;
	int64_t tick_ns; /* exact for TAI and UTC; otherwise a first guess */
	uint8_t bits;
	int64_t read_error_ns; /* how stale a read may be, however fast it returns */

	struct clock_fit fit;
	struct clock_floor floor;

	/* Results of port_clock_refresh(). */
	struct port_map map;    /* always usable for comparing two timestamps */
	int64_t valid_until_ns; /* in the past if the map is not to be trusted */
	int64_t residual_ns;
	int64_t error_ns;
	uint64_t steps;
};

/**
 * Extends a narrow count to 64 bits: returns the value with those low bits that is nearest `near`.
 */
static inline uint64_t
port_map_unwrap(const struct port_map *map, uint64_t ticks, uint64_t near)
{
	return near + ((int64_t)((ticks - near) << map->unused_bits) >> map->unused_bits);
}

/** Converts a timestamp of the port to steady time. */
static inline int64_t
port_map_ns(const struct port_map *map, uint64_t ticks)
{
	return clock_map_ns(&map->line, port_map_unwrap(map, ticks, map->line.base_ticks));
}

/** Returns whether the clock is tracked by reading it directly. */
static inline bool
port_clock_is_read(enum port_clock_source source)
{
	return source == PORT_CLOCK_READ || source == PORT_CLOCK_TIMESYNC;
}

/**
 * Adds a sample. If port_clock_is_read(), the sample is a bracketed read of the clock. Otherwise it
 * is a packet's timestamp with the time at which software saw the packet. Call port_clock_refresh()
 * once before the first sample.
 */
void port_clock_add(struct port_clock *clock, struct clock_sample sample);

/** Recomputes the map, its validity and its error from the samples so far, as of now_ns. */
void port_clock_refresh(struct port_clock *clock, const struct timebase *timebase, int64_t now_ns);
