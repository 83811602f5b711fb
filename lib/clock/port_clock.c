/* SPDX-License-Identifier: BSD-3-Clause */
#include "clock/port_clock.h"

#include <stdlib.h>

/*
 * The kernel's fastest ordinary slew, 500 ppm, moves a read by 5 us in the 10 ms between reads.
 * Treat a miss of more than twice that as a step of the clock.
 */
#define STEP_NS (10 * NS_PER_US)

/* Two reads define a line, and a third shows that the clock did not step between them. */
#define LEAST_READS 3

/*
 * Trust a line for this long after the last read. A crystal's rate wanders by less than 0.1 ppm in
 * that time, which adds an error of at most 100 ns.
 */
#define HOLDOVER_NS NS_PER_S

/*
 * Trust a learned line for this many times the span of its samples. Its error grows with the
 * distance from them.
 */
#define HOLDOVER_SPANS 4

static void
add_read(struct port_clock *clock, struct clock_sample sample)
{
	struct clock_fit *fit = &clock->fit;
	bool stepped =
		fit->count > 0 && (int64_t)(sample.ticks - fit->samples[fit->count - 1].ticks) <= 0;

	sample.uncertainty_ns += clock->read_error_ns;
	if (fit->count >= 2) {
		int64_t limit_ns = STEP_NS + 2 * sample.uncertainty_ns;

		clock->residual_ns = clock_sample_miss(&sample, &fit->map);
		stepped |= clock->residual_ns > limit_ns || clock->residual_ns < -limit_ns;
	}
	if (stepped) {
		clock->steps += fit->count >= LEAST_READS;
		fit->count = 0;
	}
	clock_fit_add(fit, sample);
}

void
port_clock_add(struct port_clock *clock, struct clock_sample sample)
{
	sample.ticks = port_map_unwrap(&clock->map, sample.ticks,
				       clock_map_ticks(&clock->map.line, sample.ns));
	if (port_clock_is_read(clock->source))
		add_read(clock, sample);
	else if (clock->source == PORT_CLOCK_LEARN)
		clock_floor_add(&clock->floor, sample);
	else
		clock->residual_ns = clock_sample_miss(&sample, &clock->map.line);
}

/*
 * Mark the map as untrusted, and move it through the newest sample at its last rate. That is
 * accurate enough to unwrap the next sample.
 */
static void
use_untrusted_line(struct port_clock *clock, const struct clock_sample *samples, unsigned int count)
{
	clock->valid_until_ns = 0;
	if (count > 0) {
		clock->map.line.base_ticks = samples[count - 1].ticks;
		clock->map.line.base_ns = samples[count - 1].ns;
	}
}

static void
refresh_read(struct port_clock *clock)
{
	const struct clock_fit *fit = &clock->fit;

	if (fit->count < 2 || (fit->count < LEAST_READS && clock->valid_until_ns == 0) ||
	    fit->map.ns_per_tick <= 0) {
		use_untrusted_line(clock, fit->samples, fit->count);
		return;
	}

	const struct clock_sample *newest = &fit->samples[fit->count - 1];

	clock->map.line = fit->map;
	clock->valid_until_ns = newest->ns + HOLDOVER_NS;
	/* The read can have happened anywhere in its bracket, so count its whole uncertainty. */
	clock->error_ns = newest->uncertainty_ns + llabs(clock->residual_ns);
}

static void
refresh_learned(struct port_clock *clock, int64_t now_ns)
{
	const struct clock_floor *floor = &clock->floor;

	clock->steps = floor->restarts;
	clock->residual_ns = floor->residual_ns;
	if (!clock_floor_is_sound(floor)) {
		use_untrusted_line(clock, floor->samples, floor->count);
		return;
	}

	int64_t newest_ns = floor->samples[floor->count - 1].ns;
	int64_t span_ns = newest_ns - floor->samples[0].ns;

	clock->map.line = floor->map;
	clock->valid_until_ns = newest_ns + HOLDOVER_SPANS * span_ns;
	clock->error_ns = floor->spread_ns * (2 + 2 * MAX(now_ns - newest_ns, 0) / span_ns);
}

static void
refresh_timescale(struct port_clock *clock, const struct timebase *timebase, int64_t now_ns)
{
	int64_t offset_ns = timebase->utc_offset_ns +
			    (clock->source == PORT_CLOCK_TAI ? timebase->tai_offset * NS_PER_S : 0);
	int64_t ticks = (now_ns + offset_ns) / clock->tick_ns;

	clock->map.line.base_ticks = ticks;
	clock->map.line.base_ns = ticks * clock->tick_ns - offset_ns;
	clock->valid_until_ns = INT64_MAX;
	clock->error_ns = clock->tick_ns;
}

void
port_clock_refresh(struct port_clock *clock, const struct timebase *timebase, int64_t now_ns)
{
	struct clock_map *line = &clock->map.line;

	clock->map.unused_bits = 64 - clock->bits;
	if (line->ns_per_tick == 0)
		line->ns_per_tick = clock->tick_ns << CLOCK_MAP_SHIFT;
	if (port_clock_is_read(clock->source))
		refresh_read(clock);
	else if (clock->source == PORT_CLOCK_LEARN)
		refresh_learned(clock, now_ns);
	else
		refresh_timescale(clock, timebase, now_ns);

	/* A narrow counter is unwrapped relative to the base, so move the base to the present. */
	uint64_t ticks = clock_map_ticks(line, now_ns);

	*line = (struct clock_map){ticks, clock_map_ns(line, ticks), line->ns_per_tick};
}
