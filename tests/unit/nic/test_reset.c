/* SPDX-License-Identifier: BSD-3-Clause */
/* A device that needs a reset, or that is removed. */
#include <rte_timer.h>

#include "control/ports/filters.h"
#include "control/ports/reset.h"
#include "simulation.h"

TestSuite(reset, .init = sim_prepare, .fini = sim_finish);

static void
start(void)
{
	cr_assert_eq(sim_start(), 0);
	cr_assert_eq(reset_watch(sim.rig.port, &sim.cause), 0);
	rig_configure(&sim.rig, "port 0 address add 192.0.2.2/24; port 0 join 239.0.0.1 vlan 7;"
				"peer set 192.0.2.0/24 asymmetric on asymmetric-rate 1Gbit");
	cr_assert_eq(filters_acquire(sim.rig.port, &sim.rig.config->rules, &sim.cause), 0);
	filters_settle(sim.rig.port, &sim.rig.config->rules);
}

static int
poll_port(void)
{
	int saved = sim_divert_log();
	int rc = reset_poll(&sim.rig.dataplane, sim.rig.port, &sim.rig.config->rules, &sim.cause);

	sim_restore_log(saved);
	return rc;
}

static void
resume(void)
{
	follower_forget_clock(&sim.follower);
	sim_update();

	int saved = sim_divert_log();
	int rc = reset_resume(&sim.rig.dataplane, sim.rig.port, &sim.cause);

	sim_restore_log(saved);
	cr_assert_eq(rc, 0);
}

static void
fail_and_recover(void)
{
	nic_fail(RTE_ETH_EVENT_INTR_RESET);
	cr_assert_eq(poll_port(), 1, "%s", sim.cause.text);
	resume();
}

static void
expect_reply(uint8_t method)
{
	int64_t error_ns;

	cr_assert_eq(sim_exchange(TIMESTAMP_INFO_TLV, &error_ns).payload[METHOD_IN], method);
	cr_assert_lt(llabs(error_ns), method == HW_ASSIST ? HARDWARE_NS : SIM_RX_LATENCY_NS + 400);
}

Test(reset, a_virtual_function_comes_back_with_its_filters_and_address)
{
	sim_use_profile("net_ixgbe_vf");
	start();
	cr_assert_eq(poll_port(), 0);

	const unsigned int groups = nic.group_count;

	for (unsigned int resets = 1; resets <= 3; resets++) {
		nic.mac.addr_bytes[3] = 9;
		fail_and_recover();
		expect_reply(SW_LOCAL);
		cr_assert(nic.vlans[7] && nic.group_count == groups);
		cr_assert_arr_eq(nic.mac.addr_bytes, sim.rig.port->mac, MAC_LEN);
		cr_assert_eq(poll_port(), 0);
		cr_assert_eq(sim.rig.port->state.resets, resets);
		cr_assert_eq(sim_logged("asks for a reset"), resets);
		cr_assert_eq(sim_logged("runs again"), resets);
	}
}

Test(reset, a_driver_without_the_call_is_stopped_and_started)
{
	nic.reset_result = -ENOTSUP;
	sim_use_profile("net_e1000_igb_vf");
	start();
	fail_and_recover();
	expect_reply(SW_LOCAL);
}

Test(reset, flow_rules_come_back)
{
	sim.profile.steering = STEERING_ON;
	start();
	fail_and_recover();
	cr_assert(nic.flows[0].used && nic.flows[0].port == 862);
}

static void
on_watchdog(struct rte_timer *timer __rte_unused, void *argument __rte_unused)
{
	nic_fail(RTE_ETH_EVENT_INTR_RESET);
}

Test(reset, ena_has_its_watchdog_run_and_its_mtu_set_again)
{
	struct rte_timer watchdog;

	sim_use_profile("net_ena");
	start();
	cr_assert_eq(rte_timer_subsystem_init(), 0);
	rte_timer_init(&watchdog);
	cr_assert_eq(rte_timer_reset(&watchdog, 0, SINGLE, rte_lcore_id(), on_watchdog, NULL), 0);
	cr_assert_eq(poll_port(), 1);
	resume();
	cr_assert_eq(nic.mtu, RTE_ETHER_MTU);
	expect_reply(SW_LOCAL);
	rte_timer_subsystem_finalize();
}

Test(reset, the_worker_leaves_the_driver_alone_and_counts_what_is_lost)
{
	const struct counters *counters;

	start();
	counters = &sim.rig.worker->counters;
	sim_request("800c000c 0000 0003 000186a0 00000000", false); /* 3 replies, 100 us apart */
	sim_run(10 * NS_PER_US, NS_PER_US);
	cr_assert_eq(rig_drain(), 1);
	nic_fail(RTE_ETH_EVENT_INTR_RESET);
	cr_assert_eq(poll_port(), 1);
	nic.bursts = 0;
	sim_request("", false);
	sim_run(NS_PER_MS, 10 * NS_PER_US);
	cr_assert(nic.bursts == 0 && counters->dropped[DROP_TX_FULL] == 2);
	/* The request has waited a millisecond, which its reply would book to the path. */
	resume();
	sim_run(NS_PER_MS, 10 * NS_PER_US);
	cr_assert(!rig_has_sent() && counters->dropped[DROP_BEFORE_START] == 1);
}

/* The step is too small for the check of each timestamp to catch. */
Test(reset, the_old_map_of_the_clock_is_not_used)
{
	start();
	expect_reply(HW_ASSIST);
	nic.counter.offset -= 50000;
	fail_and_recover();
	expect_reply(SW_LOCAL);
	sim_run(200 * NS_PER_MS, NS_PER_MS);
	expect_reply(HW_ASSIST);
}

Test(reset, a_stopped_clock_is_started_again)
{
	nic.counter = (struct sim_counter){1, 100, 5 * NS_PER_S, 64, 8};
	sim_use_profile("net_ice");
	start();
	nic.clock_stopped = true;
	fail_and_recover();
	sim_run(200 * NS_PER_MS, NS_PER_MS);
	expect_reply(HW_ASSIST);
}

static void
expect_loss(enum rte_eth_event_type event, const char *reason)
{
	nic_fail(event);
	cr_assert_lt(poll_port(), 0);
	cr_assert_not_null(strstr(sim.cause.text, reason), "%s", sim.cause.text);
}

Test(reset, a_failed_reset_is_an_error)
{
	start();
	nic.reset_result = -EAGAIN;
	expect_loss(RTE_ETH_EVENT_INTR_RESET, "cannot reset it");
}

Test(reset, a_new_address_that_cannot_be_undone_is_an_error)
{
	start();
	nic.fixed_mac = true;
	nic.mac.addr_bytes[3] = 9;
	expect_loss(RTE_ETH_EVENT_INTR_RESET, "cannot keep its MAC address");
}

Test(reset, a_removed_device_is_an_error)
{
	start();
	expect_loss(RTE_ETH_EVENT_INTR_RMV, "was removed");
}
