/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>

#include "host.h"
#include "wire/timestamp.h"

#define UPDATE_NS (10 * NS_PER_MS)

static struct sim_host host;

static void
start(void)
{
	sim_host_start(&host);
}

TestSuite(timekeeper, .init = start);

/* Returns the greatest error of a worker's UTC, which it has just before an update. */
static int64_t
run(int updates)
{
	int64_t worst_ns = 0;

	for (int i = 0; i < updates; i++) {
		sim_host_pass(&host, UPDATE_NS);

		int64_t error_ns = sim_host_worker_ns(&host) - (int64_t)host.steady_ns +
				   host.keeper.timebase.utc_offset_ns - host.utc_offset_ns;

		worst_ns = MAX(worst_ns, llabs(error_ns));
		timekeeper_update(&host.keeper);
	}
	return worst_ns;
}

Test(fit, finds_an_exact_line_and_ignores_samples_out_of_order)
{
	struct clock_fit fit = {0};

	for (int64_t i = 0; i < 40; i++)
		clock_fit_add(&fit, (struct clock_sample){(uint64_t)(i - 20) * 4000000,
							  i * NS_PER_MS, 10});
	clock_fit_add(&fit, (struct clock_sample){0, 50 * NS_PER_MS, 10});
	cr_assert_eq(fit.restarts, 0);
	cr_assert_eq(clock_map_hz(&fit.map), 4000000000);
	cr_assert_eq(clock_map_ns(&fit.map, 400), 20 * NS_PER_MS + 100);
	cr_assert_eq(clock_map_ticks(&fit.map, 20 * NS_PER_MS - 100), (uint64_t)-400);
}

Test(fit, gives_little_weight_to_an_interrupted_read)
{
	struct clock_fit fit = {0};

	for (int64_t i = 0; i < 10; i++)
		clock_fit_add(&fit, (struct clock_sample){i * NS_PER_MS,
							  i * NS_PER_MS + (i == 9 ? 4000 : 0),
							  i == 9 ? 5000 : 20});
	cr_assert_leq(llabs(clock_map_ns(&fit.map, 10 * NS_PER_MS) - 10 * NS_PER_MS), 2);
}

Test(timekeeper, holds_time_through_a_wrap_of_the_counter)
{
	run(5);
	cr_assert_lt(run(500), 20);
	cr_assert_lt(llabs(clock_map_hz(&host.keeper.fit.map) - SIM_CPU_HZ), SIM_CPU_HZ / 1000000);
	cr_assert_eq(host.keeper.steps, 0);
}

Test(timekeeper, follows_a_slew_and_admits_the_error_meanwhile)
{
	static const double slews_ppm[] = {500, -500, 83333, 0};

	for (size_t i = 0; i < ARRAY_SIZE(slews_ppm); i++) {
		double change_ppm = slews_ppm[i] - host.slew_ppm;

		run(20);
		host.slew_ppm = slews_ppm[i];

		int64_t first_ns = run(1);

		cr_assert_float_eq(first_ns, abs((int)change_ppm) * 10.0, 100);
		cr_assert_geq(error_estimate_ns(host.keeper.timebase.error_estimate), first_ns);
		cr_assert_lt(run(100), 150);
	}
	cr_assert_eq(host.keeper.steps, 0);
}

Test(timekeeper, a_step_moves_utc_and_never_steady_time)
{
	static const int64_t steps_ns[] = {5 * NS_PER_US, -3600 * NS_PER_S, 400000000 * NS_PER_S};

	for (size_t i = 0; i < ARRAY_SIZE(steps_ns); i++) {
		run(20);
		host.utc_offset_ns += steps_ns[i];
		timekeeper_update(&host.keeper);
		cr_assert_lt(run(20), 40);
		cr_assert_eq(host.keeper.steps, i + 1);
	}
	cr_assert_eq(host.keeper.fit.restarts, 0);
}

Test(timekeeper, recovers_when_the_counter_is_set_back)
{
	run(20);
	host.counter_offset -= 1000 * SIM_CPU_HZ;
	run(1);
	cr_assert_lt(run(20), 100);
}

Test(timekeeper, tai_is_continuous_wherever_in_an_update_a_leap_second_falls)
{
	for (unsigned int reads = 1; reads < 150; reads++) {
		const struct timebase *timebase = &host.keeper.timebase;

		sim_host_start(&host);
		host.kernel_tai = reads % 2 ? 37 : 0;
		host.reads_until_leap = reads;
		for (int i = 0; i < 3; i++) {
			run(1);
			cr_assert_lt(llabs(timebase->utc_offset_ns +
					   timebase->tai_offset * NS_PER_S - SIM_UTC_NS -
					   37 * NS_PER_S),
				     NS_PER_US, "at read %u", reads);
		}
		cr_assert_eq(timebase->tai_offset, 38);
		cr_assert_eq(host.keeper.quality.tai_from_kernel, reads % 2);
	}
}

Test(timekeeper, the_error_estimate_is_the_kernels)
{
	host.timex.maxerror = 250;
	run(5);
	cr_assert(host.keeper.timebase.error_estimate & ERROR_ESTIMATE_S);
	cr_assert_float_eq(error_estimate_ns(host.keeper.timebase.error_estimate), 251000, 1100);
	host.timex.status = STA_UNSYNC;
	host.timex.maxerror = 500;
	run(1);
	cr_assert_not(host.keeper.timebase.error_estimate & ERROR_ESTIMATE_S);
	cr_assert_float_eq(error_estimate_ns(host.keeper.timebase.error_estimate), 502000, 2100);
	host.state = -1;
	run(1);
	cr_assert_geq(error_estimate_ns(host.keeper.timebase.error_estimate), 16 * NS_PER_S);
}
