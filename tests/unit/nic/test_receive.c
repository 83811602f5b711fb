/* SPDX-License-Identifier: BSD-3-Clause */
/* T2: each way of mapping a NIC's clock, and each fall-back. */
#include "simulation.h"

TestSuite(receive, .init = sim_prepare, .fini = sim_finish);

/* The 99th percentile of T2's error, less a bias, over packets a millisecond apart. */
static int64_t
measure(size_t count, int64_t bias_ns)
{
	static int64_t errors_ns[30000];

	for (size_t i = 0; i < count; i++) {
		/* Some packets ask how their T2 was taken. */
		struct departure_seen reply =
			sim_exchange(i % 3 ? "" : TIMESTAMP_INFO_TLV, &errors_ns[i]);

		errors_ns[i] -= bias_ns;
		cr_assert(i % 3 || reply.payload[METHOD_IN] == HW_ASSIST, "packet %zu", i);
	}
	return sim_percentile(errors_ns, count, 99);
}

static void
expect_software(int count)
{
	for (int i = 0; i < count; i++) {
		int64_t error_ns;

		cr_assert_eq(sim_exchange(TIMESTAMP_INFO_TLV, &error_ns).payload[METHOD_IN],
			     SW_LOCAL);
		cr_assert_float_eq(error_ns, SIM_RX_LATENCY_NS + 150, 200);
	}
}

static void
send_some(int count)
{
	for (int64_t error_ns; count > 0; count--)
		sim_exchange("", &error_ns);
}

Test(receive, within_100_ns_at_100_ppm_through_a_wrap)
{
	cr_assert_eq(sim_start(), 0);

	int64_t error_ns = measure(30000, 0);

	printf("read clock, 100 ppm: T2 is within %ld ns at p99\n", error_ns);
	cr_assert_lt(error_ns, HARDWARE_NS);
	cr_assert_gt(sim.rig.worker->counters.events[EVENT_FAST_PATH], 0);
	cr_assert(sim_shows("receive", "hardware") && sim_shows("source", "read"));
	cr_assert_float_eq(sim_number("frequency_hz"), 156265625, 100);
	cr_assert_eq(sim_number("rx_stamped"), 30000);
	cr_assert_eq(sim_logged("port 0"), 0);
}

Test(receive, the_error_estimate_includes_the_mapping)
{
	int64_t error_ns;

	sim.profile.clock_read_error_ns = 7000;
	cr_assert_eq(sim_start(), 0);

	int64_t timestamped_ns =
		error_estimate_ns(load_be16(sim_exchange("", &error_ns).payload + 12));

	cr_assert_float_eq(timestamped_ns, 1000 + 7000 + 400, 200);
	nic.omits_timestamps = true;
	cr_assert_lt(error_estimate_ns(load_be16(sim_exchange("", &error_ns).payload + 12)), 1100);
}

Test(receive, packets_that_waited_keep_their_own_times)
{
	int64_t arrived_ns[3 * BURST];

	cr_assert_eq(sim_start(), 0);
	for (size_t i = 0; i < ARRAY_SIZE(arrived_ns); i++) {
		arrived_ns[i] = sim_request(i % 5 ? "" : TIMESTAMP_INFO_TLV, false);
		sim_host_pass(&nic.host, 300 * NS_PER_US);
	}
	sim_run(3000, 1000);
	for (size_t i = 0; i < ARRAY_SIZE(arrived_ns); i++)
		cr_assert_lt(llabs(sim_take().t2_ns - arrived_ns[i]), HARDWARE_NS, "packet %zu", i);
}

Test(receive, each_packet_of_a_mixed_burst_tells_its_own_method)
{
	cr_assert_eq(sim_start(), 0);
	for (int i = 0; i < BURST; i++) {
		int64_t shift_ns = i % 5 < 2 ? 0 : 50 * NS_PER_MS;

		nic.host.true_ns -= shift_ns;
		sim_request(TIMESTAMP_INFO_TLV, false);
		nic.host.true_ns += shift_ns;
	}
	sim_run(2000, 2000);
	for (uint32_t i = 0; i < BURST; i++) {
		struct departure_seen reply = sim_take();

		cr_assert_eq(load_be32(reply.payload), i);
		cr_assert_eq(reply.payload[METHOD_IN], i % 5 < 2 ? HW_ASSIST : SW_LOCAL);
	}
}

Test(receive, absent_timestamps_fall_back_with_one_line_and_recover)
{
	cr_assert_eq(sim_start(), 0);
	nic.omits_timestamps = true;
	expect_software(100);
	cr_assert_eq(sim_number("rx_absent"), 100);
	cr_assert(sim_shows("receive", "software"));
	cr_assert_eq(sim_logged("without a timestamp"), 1);
	nic.omits_timestamps = false;
	sim_run(10 * NS_PER_S, 5 * NS_PER_MS);
	cr_assert_lt(measure(100, 0), HARDWARE_NS);
	cr_assert(sim_shows("receive", "hardware"));
	cr_assert_eq(sim_logged("sound again"), 1);
	cr_assert_eq(sim_logged("port 0"), 2);
}

Test(receive, a_step_of_the_nics_clock_falls_back_and_recovers)
{
	static const struct {
		int64_t ticks;
		const char *counter;
	} steps[] = {{10000, "rx_ahead"}, {-1000000, "rx_stale"}};

	cr_assert_eq(sim_start(), 0);
	for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
		sim_run(sim.next_update_ns - nic.host.true_ns + NS_PER_MS, NS_PER_MS);
		nic.counter.offset += steps[i].ticks;
		expect_software(20);
		cr_assert_gt(sim_number(steps[i].counter), 0);
		send_some(12);
		cr_assert_lt(measure(1000, 0), HARDWARE_NS);
		cr_assert_eq(sim_number("steps"), (int64_t)i + 1);
	}
	cr_assert_gt(sim_number("rx_unmapped"), 0);
	cr_assert_eq(sim_logged("falls back"), 1);
}

Test(receive, a_read_clock_that_is_not_the_timestamps_is_caught)
{
	nic.read_offset = 300000000;
	cr_assert_eq(sim_start(), 0);
	expect_software(50);
	cr_assert_eq(sim_number("rx_stale"), 50);
}

Test(receive, a_clock_that_can_no_longer_be_read_is_held_for_a_second)
{
	cr_assert_eq(sim_start(), 0);
	nic.unreadable = true;
	cr_assert_lt(measure(900, 0), 500);
	send_some(110);
	expect_software(20);
	cr_assert_eq(sim_logged("cannot be followed"), 1);
}

Test(receive, an_unreadable_clock_is_learned_quietly)
{
	nic.unreadable = true;
	sim.options.ingress_latency_ns = SIM_RX_LATENCY_NS;
	sim.profile.transmit_timestamps = TRANSMIT_TIMESTAMPS_SCHEDULED;
	cr_assert_eq(sim_start(), 0);
	send_some(400);

	int64_t error_ns = measure(10000, 0);

	printf("learned clock, 100 ppm: T2 is within %ld ns at p99\n", error_ns);
	cr_assert_lt(error_ns, HARDWARE_NS);
	cr_assert(sim_shows("source", "learn") && sim_shows("transmit", "software"));
	cr_assert_gt(sim_number("rx_unmapped"), 0);
	cr_assert_eq(sim_logged("port 0"), 0);
}

Test(receive, a_clock_on_tai_stays_right_through_a_leap_second)
{
	nic.counter = (struct sim_counter){1, 0, SIM_UTC_NS + (100 + 37) * NS_PER_S, 64, 8};
	sim.profile = (struct port_profile){.clock = PORT_CLOCK_TAI};
	cr_assert_eq(sim_start(), 0);
	cr_assert_lt(measure(100, 0), 30);
	cr_assert_eq(sim_number("offset_ns"), 37 * NS_PER_S);
	nic.host.reads_until_leap = 1;
	sim_run(20 * NS_PER_MS, NS_PER_MS);
	cr_assert_lt(measure(100, 0), 30);
	cr_assert_eq(sim_number("offset_ns"), 38 * NS_PER_S);
}

Test(receive, a_clock_said_to_be_on_utc_that_is_on_tai_is_caught)
{
	nic.counter = (struct sim_counter){1, 0, SIM_UTC_NS + (100 + 37) * NS_PER_S, 64, 8};
	sim.profile = (struct port_profile){.clock = PORT_CLOCK_UTC};
	cr_assert_eq(sim_start(), 0);
	expect_software(50);
	cr_assert_eq(sim_logged("in the future"), 1);
	cr_assert_float_eq(sim_number("residual_ns"), -37e9, 3000);
}

Test(receive, a_step_of_the_system_into_the_next_ntp_era_costs_no_timestamp)
{
	/* RFC 5905, figure 4: era 1 begins on 2036-02-07 at 06:28:16. */
	const int64_t era_ns = INT64_C(2085978496) * NS_PER_S;
	int64_t error_ns;

	cr_assert_eq(sim_start(), 0);
	nic.host.utc_offset_ns = era_ns - (int64_t)nic.host.steady_ns - 50 * NS_PER_MS;
	timekeeper_update(&nic.host.keeper);
	cr_assert_eq(load_be32(sim_exchange("", &error_ns).payload + 16), UINT32_MAX);
	cr_assert_lt(measure(99, 0), HARDWARE_NS);
	cr_assert_eq(load_be32(sim_exchange("", &error_ns).payload + 16), 0);
}

Test(receive, software_mode_asks_for_nothing_and_leaves_the_plain_path)
{
	sim.profile.timestamps = TIMESTAMPS_SOFTWARE;
	cr_assert_eq(sim_start(), 0);
	cr_assert(nic.rx_offloads == 0 && sim.rig.port->time == NULL);
	expect_software(5);
}

Test(receive, hardware_mode_fails_without_timestamps)
{
	sim.profile.timestamps = TIMESTAMPS_HARDWARE;
	nic.timestamps_rx = false;
	cr_assert_eq(sim_start(), -ENOTSUP);
	cr_assert_not_null(strstr(sim.cause.text, "cannot have hardware timestamps"));
}

Test(receive, a_device_that_refuses_what_it_reported_runs_without)
{
	nic.refuses_offloads = true;
	cr_assert_eq(sim_start(), 0);
	cr_assert_eq(sim_logged("runs without timestamp offloads"), 1);
	expect_software(5);
}
