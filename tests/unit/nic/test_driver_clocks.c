/* SPDX-License-Identifier: BSD-3-Clause */
/* Each shipped profile against what its driver's source does with timestamps and clocks. */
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
