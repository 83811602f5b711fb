/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>

#include "clock/port_clock.h"
#include "host.h"
#include "support/random.h"

/* The least time from the wire to software, which a learned map cannot see. */
#define LATENCY_NS 2000

static struct sim_host host;
static struct sim_counter counter;
static struct port_clock port;
static int64_t interval_ns;

static void
start(enum port_clock_source source, struct sim_counter with)
{
	sim_host_start(&host);
	counter = with;
	interval_ns = 10 * NS_PER_MS;
	port = (struct port_clock){.source = source, .tick_ns = 1, .bits = with.bits};
	port_clock_refresh(&port, &host.keeper.timebase, host.steady_ns);
}

static int
read_counter(void *context, uint64_t *ticks)
{
	*ticks = sim_counter_read(context, &host);
	return 0;
}

static void
update(void)
{
	struct clock_sample sample = {0};

	if (port_clock_is_read(port.source)) {
		clock_bracket(&host.keeper.source, read_counter, &counter, &sample);
	} else {
		sample.ticks = sim_counter_timestamp(&counter, &host, host.true_ns);
		sim_host_pass(&host,
			      LATENCY_NS + random_below(&host.seed, 300) +
				      (random_below(&host.seed, 20) == 0 ? 80 * NS_PER_US : 0));
		sample.ns = host.steady_ns;
	}
	port_clock_add(&port, sample);
	port_clock_refresh(&port, &host.keeper.timebase, host.steady_ns);
}

static bool
is_mapped(void)
{
	return host.steady_ns < port.valid_until_ns;
}

static int
updates_until_mapped(void)
{
	int count = 0;

	do {
		sim_host_pass(&host, interval_ns);
		update();
	} while (++count < 1000 && !is_mapped());
	return count;
}

/* The 99th percentile of the map's error at the end of each interval, where it is greatest. */
static int64_t
measure(size_t updates)
{
	static int64_t errors_ns[2000];

	for (size_t i = 0; i < updates; i++) {
		sim_host_pass(&host, interval_ns);
		cr_assert(is_mapped(), "at update %zu", i);
		errors_ns[i] = port_map_ns(&port.map, sim_counter_at(&counter, host.true_ns)) -
			       (int64_t)host.steady_ns -
			       (port.source == PORT_CLOCK_LEARN ? LATENCY_NS : 0);
		update();
	}
	return sim_percentile(errors_ns, updates, 99);
}

Test(port_clock, reads_follow_any_unit_width_and_drift)
{
	static const struct sim_counter counters[] = {
		{1, 100, UINT64_MAX - NS_PER_S, 64, 10},
		{1, -100, 12345, 32, 10},
		{6.4, 100, 0xffffffff0000, 48, 10},
		{0.8, 0, 1, 40, 10},
	};

	for (size_t i = 0; i < ARRAY_SIZE(counters); i++) {
		start(PORT_CLOCK_READ, counters[i]);
		cr_assert_eq(updates_until_mapped(), 3);

		int64_t error_ns = measure(2000);

		cr_assert_lt(error_ns, 100, "counter %zu: %ld ns", i, error_ns);
		cr_assert_geq(port.error_ns, error_ns);
		cr_assert_eq(port.steps, 0);
		cr_assert_float_eq(clock_map_hz(&port.map.line) * counter.tick_ns / 1e3 - 1e6,
				   counter.drift_ppm, 0.5);
	}
}

Test(port_clock, a_step_of_any_size_withdraws_the_map_for_two_updates)
{
	static const int64_t steps[] = {20000, -20000, -NS_PER_S, SIM_UTC_NS, INT64_MAX};

	start(PORT_CLOCK_READ, (struct sim_counter){1, 100, 0, 64, 10});
	updates_until_mapped();
	for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
		counter.offset += steps[i];
		cr_assert_eq(updates_until_mapped(), 3, "step %zu", i);
		cr_assert_lt(measure(500), 100);
		cr_assert_eq(port.steps, i + 1);
	}
}

Test(port_clock, a_slew_of_the_system_keeps_the_map_and_shows_in_the_error)
{
	start(PORT_CLOCK_READ, (struct sim_counter){1, 100, 0, 64, 10});
	updates_until_mapped();
	measure(50);
	host.slew_ppm = 500;
	measure(1);
	cr_assert_geq(port.error_ns, 5000);
	cr_assert_lt(measure(500), 100);
	cr_assert_eq(port.steps, 0);
}

Test(port_clock, a_clock_that_stops_or_gives_noise_is_not_mapped)
{
	start(PORT_CLOCK_READ, (struct sim_counter){1e18, 0, 7, 64, 0});
	cr_assert_eq(updates_until_mapped(), 1000);
	for (int source = PORT_CLOCK_READ; source <= PORT_CLOCK_LEARN; source++) {
		start(source, (struct sim_counter){1, 0, 0, 64, 0});
		for (int i = 0; i < 5000; i++) {
			counter.offset = random_next(&host.seed) >> i % 30;
			sim_host_pass(&host, interval_ns);
			update();
			cr_assert_not(is_mapped(), "source %d at %d", source, i);
		}
	}
}

Test(port_clock, a_map_expires_without_samples)
{
	for (int source = PORT_CLOCK_READ; source <= PORT_CLOCK_LEARN; source++) {
		start(source, (struct sim_counter){1, 100, 0, 64, 10});
		updates_until_mapped();
		measure(50);
		sim_host_pass(&host, 2 * NS_PER_S);
		port_clock_refresh(&port, &host.keeper.timebase, host.steady_ns);
		cr_assert_not(is_mapped());
	}
}

Test(port_clock, learns_from_late_samples_of_dense_or_sparse_traffic)
{
	for (int64_t every_ns = 10 * NS_PER_MS; every_ns <= NS_PER_S; every_ns *= 100) {
		start(PORT_CLOCK_LEARN, (struct sim_counter){1, 100, 999, 32, 10});
		interval_ns = every_ns;
		cr_assert_eq(updates_until_mapped(), 8);
		measure(30);

		int64_t error_ns = measure(2000);

		cr_assert_lt(error_ns, 200, "%ld ns", error_ns);
		cr_assert_eq(port.steps, 0);
	}
}

Test(port_clock, learns_again_after_a_step_either_way)
{
	start(PORT_CLOCK_LEARN, (struct sim_counter){6.4, -100, 0, 64, 10});
	updates_until_mapped();
	for (int64_t step = 100000, count = 1; count <= 2; step = -step, count++) {
		measure(50);
		counter.offset += step;
		for (int i = 0; i < 4 && is_mapped(); i++)
			measure(1);
		cr_assert_not(is_mapped());
		cr_assert_leq(updates_until_mapped(), 8);
		measure(30);
		cr_assert_lt(measure(500), 200);
		cr_assert_eq(port.steps, (uint64_t)count);
	}
}
