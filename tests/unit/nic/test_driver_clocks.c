/* SPDX-License-Identifier: BSD-3-Clause */
/* Each shipped profile against what its driver's source does with timestamps and clocks. */
#include "control/ports/profile_file.h"
#include "dataplane/nic/timestamps_setup.h"
#include "simulation.h"

/* Ordinary probes are far enough apart for a driver to count the queue as idle. */
#define PROBE_INTERVAL_NS (100 * NS_PER_MS)

/* More than enough to learn a clock. */
#define PROBES 40

TestSuite(driver_clocks, .init = sim_prepare, .fini = sim_finish);

static void
prepare(const char *driver)
{
	nic.counter = (struct sim_counter){1, 100, 5 * NS_PER_S, 64, 8};
	sim_use_profile(driver);
}

/* Sends ordinary probes, and returns the last one's reply. */
static struct departure_seen
probe(int64_t *t2_error_ns)
{
	for (int i = 0; i < PROBES; i++) {
		sim_exchange("", t2_error_ns);
		sim_run(PROBE_INTERVAL_NS, 2 * NS_PER_MS);
	}
	return sim_exchange(TIMESTAMP_INFO_TLV, t2_error_ns);
}

static void
expect_t2(uint8_t method, int64_t late_ns, int64_t within_ns)
{
	int64_t error_ns;

	cr_assert_eq(probe(&error_ns).payload[METHOD_IN], method);
	cr_assert_leq(llabs(error_ns - late_ns), within_ns, "T2 is %ld ns late", error_ns);
}

Test(driver_clocks, iavf_is_not_asked_for_timestamps_that_make_it_sleep)
{
	nic.dpdk = "DPDK 26.03.0";
	nic.idle_stall_ns = NS_PER_MS;
	prepare("net_iavf");
	cr_assert_eq(sim_start(), 0);
	expect_t2(SW_LOCAL, SIM_RX_LATENCY_NS, 400);
}

Test(driver_clocks, iavf_gives_timestamps_once_it_no_longer_sleeps)
{
	nic.dpdk = "DPDK 26.07.0-rc1";
	prepare("net_iavf");
	cr_assert_eq(sim_start(), 0);
	expect_t2(HW_ASSIST, SIM_RX_LATENCY_NS, 400);
}

/* The kernel's timestamps are UTC. They are taken nearer the wire than a worker's. */
static void
expect_pcap_to_count_in(int64_t tick_ns)
{
	nic.counter =
		(struct sim_counter){tick_ns, 0, (SIM_UTC_NS + 100 * NS_PER_S) / tick_ns, 64, 0};
	sim_use_profile("net_pcap");
	cr_assert_eq(sim_start(), 0);
	expect_t2(SW_LOCAL, 0, tick_ns + 30);
	cr_assert(sim_shows("receive", "kernel"));
}

Test(driver_clocks, pcap_counts_microseconds_before_26_07)
{
	nic.dpdk = "DPDK 25.11.2";
	expect_pcap_to_count_in(NS_PER_US);
}

Test(driver_clocks, pcap_counts_nanoseconds_from_26_07)
{
	nic.dpdk = "DPDK 26.07.0";
	expect_pcap_to_count_in(1);
}

Test(driver_clocks, mlx5_gives_t2_and_t3)
{
	int64_t error_ns;

	prepare("mlx5_pci");
	cr_assert_eq(sim_start(), 0);
	expect_t2(HW_ASSIST, 0, HARDWARE_NS);

	const struct departure_seen reply = sim_exchange(TIMESTAMP_INFO_TLV, &error_ns);

	cr_assert_eq(reply.payload[METHOD_OUT], HW_ASSIST);
	cr_assert_lt(llabs(reply.t3_ns - reply.wire_ns), HARDWARE_NS);
}

Test(driver_clocks, ice_has_the_same_t2_at_any_rate)
{
	int64_t error_ns;

	nic.idle_stall_ns = 2 * NS_PER_US;
	prepare("net_ice");
	cr_assert_eq(sim_start(), 0);
	expect_t2(HW_ASSIST, 0, HARDWARE_NS);
	for (int i = 0; i < 500; i++) {
		sim_exchange("", &error_ns);
		cr_assert_lt(llabs(error_ns), HARDWARE_NS);
	}
}

Test(driver_clocks, ice_has_its_clock_started)
{
	nic.clock_stopped = true;
	prepare("net_ice");
	cr_assert_eq(sim_start(), 0);
	expect_t2(HW_ASSIST, 0, HARDWARE_NS);
}

Test(driver_clocks, ice_has_its_clock_started_for_learning_too)
{
	nic.clock_stopped = true;
	prepare("net_ice");
	sim.profile.clock = PORT_CLOCK_LEARN;
	cr_assert_eq(sim_start(), 0);
	expect_t2(HW_ASSIST, SIM_RX_LATENCY_NS, 400);
}

Test(driver_clocks, ice_leaves_a_running_clock_to_its_other_users)
{
	prepare("net_ice");
	cr_assert_eq(sim_start(), 0);
	cr_assert(sim_shows("source", "timesync") && sim_shows("receive", "hardware"));
	timestamps_destroy(sim.rig.port->timestamps);
	sim.rig.port->timestamps = NULL;
	cr_assert_eq(nic.timesync_calls, 0);
}

Test(driver_clocks, a_clock_that_stands_still_is_never_called_hardware)
{
	prepare("net_ice");
	cr_assert_eq(sim_start(), 0);
	nic.clock_stopped = true;
	expect_t2(SW_LOCAL, SIM_RX_LATENCY_NS, 400);
	cr_assert_eq(sim_logged("falls back"), 1);
}

static void
prepare_on_request(const char *driver)
{
	prepare(driver);
	sim.profile.timestamps = TIMESTAMPS_AUTO;
}

static void
expect_follow_up(uint8_t method)
{
	int64_t error_ns;
	struct departure_seen earlier = sim_exchange(FOLLOW_UP_TLV, &error_ns);
	struct departure_seen later = sim_exchange(FOLLOW_UP_TLV, &error_ns);
	int64_t reported_ns = sim_true_ns(later.payload + FOLLOW_UP_TIME, later.payload[12] & 0x40);
	int64_t early_ns = method == HW_ASSIST ? 0 : SIM_TX_LATENCY_NS;

	cr_assert_eq(later.payload[FOLLOW_UP_METHOD], method);
	cr_assert_lt(llabs(earlier.wire_ns - early_ns - reported_ns), HARDWARE_NS);
}

Test(driver_clocks, igc_gives_t2_in_front_of_each_frame)
{
	nic.prefixes = true;
	prepare_on_request("net_igc");
	cr_assert_eq(sim_start(), 0);
	expect_t2(HW_ASSIST, 0, HARDWARE_NS);
	expect_follow_up(HW_ASSIST);
}

Test(driver_clocks, igc_has_room_for_the_prefix_with_transmit_timestamps_alone)
{
	nic.prefixes = true;
	prepare_on_request("net_igc");
	sim.profile.receive_timestamps = RECEIVE_TIMESTAMPS_NONE;
	cr_assert_eq(sim_start(), 0);
	expect_t2(SW_LOCAL, SIM_RX_LATENCY_NS, 400);
	expect_follow_up(HW_ASSIST);
}

Test(driver_clocks, igc_gets_its_prefix_whatever_the_clock_source)
{
	nic.prefixes = true;
	prepare_on_request("net_igc");
	sim.profile.clock = PORT_CLOCK_LEARN;
	cr_assert_eq(sim_start(), 0);
	expect_t2(HW_ASSIST, SIM_RX_LATENCY_NS, 400);
}

Test(driver_clocks, igc_without_the_offload_goes_without_timesync)
{
	nic.prefixes = true;
	nic.timestamps_rx = false;
	prepare_on_request("net_igc");
	cr_assert_eq(sim_start(), 0);
	expect_follow_up(SW_LOCAL);
}

static void
expect_follow_up_after_a_wrap(const char *driver, unsigned int bits)
{
	nic.tx_wrap_bits = bits;
	prepare_on_request(driver);
	cr_assert_eq(sim_start(), 0);
	expect_follow_up(HW_ASSIST);
	sim_run(INT64_C(1) << bits, 200 * NS_PER_MS);
	sim_run(200 * NS_PER_MS, NS_PER_MS);
	expect_follow_up(HW_ASSIST);
	cr_assert(sim_number("tx_missed") == 0 && sim_number("steps") == 0);
}

Test(driver_clocks, ixgbe_has_transmit_timestamps_after_a_pause)
{
	expect_follow_up_after_a_wrap("net_ixgbe", 36);
}

Test(driver_clocks, igb_has_transmit_timestamps_after_a_pause)
{
	expect_follow_up_after_a_wrap("net_e1000_igb", 40);
}

/* Returns the worst error of T2, having checked that each reply's Error Estimate covers its own. */
static int64_t
expect_honest_estimates(uint8_t method)
{
	int64_t error_ns, worst_ns = 0;

	sim.options.ingress_latency_ns = SIM_RX_LATENCY_NS;
	cr_assert_eq(sim_start(), 0);
	cr_assert_eq(probe(&error_ns).payload[METHOD_IN], method);
	for (int i = 0; i < 200; i++) {
		const struct departure_seen reply = sim_exchange("", &error_ns);

		cr_assert_leq(llabs(error_ns),
			      (int64_t)error_estimate_ns(load_be16(reply.payload + 12)));
		worst_ns = MAX(worst_ns, error_ns);
		sim_run(10 * NS_PER_MS, NS_PER_MS);
	}
	cr_assert_gt(sim.rig.worker->counters.events[EVENT_FAST_PATH], 0);
	return worst_ns;
}

Test(driver_clocks, i40e_admits_that_it_holds_packets_back)
{
	nic.write_back_ns = 32 * NS_PER_US;
	prepare("net_i40e");
	cr_assert_gt(expect_honest_estimates(SW_LOCAL), 20 * NS_PER_US);
	cr_assert_eq(sim_number("rx_delay_ns"), nic.write_back_ns);
}

Test(driver_clocks, a_learned_ice_clock_admits_the_register_reads)
{
	nic.idle_stall_ns = 2 * NS_PER_US;
	prepare("net_ice");
	sim.profile.clock = PORT_CLOCK_LEARN;
	cr_assert_gt(expect_honest_estimates(HW_ASSIST), 1900);
}

static int64_t
stated_default(const char *name)
{
	const struct param *setting = params_find(profile_settings(), name);
	uint64_t value;

	cr_assert_eq(
		quantity_parse(setting->kind, setting->preset, 0, UINT64_MAX, &value, &sim.cause),
		0);
	return value;
}

Test(driver_clocks, a_driver_without_a_profile_gets_the_defaults_in_the_manual)
{
	sim_use_profile("net_unknown");
	cr_assert_eq(sim_start(), 0, "%s", sim.cause.text);

	const struct port *port = sim.follower.port;

	cr_expect_eq(port->rx_ring, stated_default("rx-ring"));
	cr_expect_eq(port->tx_ring, stated_default("tx-ring"));
	cr_expect_eq(port->timestamps->max_latency_ns, stated_default("max-latency"));
	cr_expect_eq(port->timestamps->lead_ns, stated_default("send-lead"));
	cr_expect_eq(sim.follower.clock.tick_ns, stated_default("clock-tick"));
	cr_expect_eq(sim.follower.clock.bits, stated_default("clock-bits"));
}
