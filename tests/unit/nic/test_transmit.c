/* SPDX-License-Identifier: BSD-3-Clause */
/* T3 by scheduled send, Follow-Up Telemetry by IEEE 1588 timestamps, and the sender's T1 and T4. */
#include "dataplane/sender/service.h"
#include "sender/options.h"
#include "simulation.h"

#define SENDER_PORT 50000

TestSuite(transmit, .init = sim_prepare, .fini = sim_finish);

static void
start_scheduling(void)
{
	sim.profile.transmit_timestamps = TRANSMIT_TIMESTAMPS_SCHEDULED;
	cr_assert_eq(sim_start(), 0);
}

static void
start_latching(void)
{
	nic.counter = (struct sim_counter){1, 100, 5 * NS_PER_S, 64, 8};
	sim.profile = (struct port_profile){.transmit_timestamps = TRANSMIT_TIMESTAMPS_IEEE1588,
					    .clock = PORT_CLOCK_TIMESYNC};
	cr_assert_eq(sim_start(), 0);
}

Test(transmit, t3_is_when_the_packet_leaves)
{
	static int64_t errors_ns[10000];

	start_scheduling();
	for (size_t i = 0; i < ARRAY_SIZE(errors_ns); i++) {
		struct departure_seen reply =
			sim_exchange(i % 3 ? "" : TIMESTAMP_INFO_TLV, &errors_ns[i]);

		errors_ns[i] = reply.t3_ns - reply.wire_ns;
		cr_assert(i % 3 || reply.payload[METHOD_OUT] == HW_ASSIST);
	}

	int64_t error_ns = sim_percentile(errors_ns, ARRAY_SIZE(errors_ns), 99);

	printf("scheduled send, 100 ppm: T3 is within %ld ns at p99\n", error_ns);
	cr_assert_lt(error_ns, HARDWARE_NS);
	cr_assert(sim_shows("transmit", "scheduled"));
	cr_assert_eq(sim_number("tx_scheduled"), ARRAY_SIZE(errors_ns));
}

Test(transmit, each_packet_of_a_burst_has_its_own_t3)
{
	start_scheduling();
	for (int i = 0; i < 2 * BURST; i++)
		sim_request(i % 7 ? "" : TIMESTAMP_INFO_TLV, false);
	sim_run(4000, 2000);
	for (uint32_t i = 0; i < 2 * BURST; i++) {
		struct departure_seen reply = sim_take();

		cr_assert_eq(load_be32(reply.payload), i);
		cr_assert_lt(llabs(reply.t3_ns - reply.wire_ns), HARDWARE_NS, "packet %u", i);
	}
}

Test(transmit, a_train_keeps_its_spacing_though_the_worker_wakes_late)
{
	start_scheduling();
	sim_request("800c000c 0000 0014 000186a0 00000000", false); /* 20 replies, 100 us apart */
	sim_run(3 * NS_PER_MS, 17 * NS_PER_US);

	int64_t first_ns = sim_take().wire_ns;

	for (int i = 1; i < 20; i++) {
		struct departure_seen reply = sim_take();

		cr_assert_lt(llabs(reply.wire_ns - first_ns - i * 100 * NS_PER_US), 20, "reply %d",
			     i);
		cr_assert_lt(llabs(reply.t3_ns - reply.wire_ns), HARDWARE_NS);
	}
}

Test(transmit, nothing_is_scheduled_on_a_clock_that_has_stepped)
{
	int64_t error_ns;

	start_scheduling();
	nic.counter.offset -= 100000000;
	for (int i = 0; i < 15; i++) {
		struct departure_seen reply = sim_exchange(TIMESTAMP_INFO_TLV, &error_ns);

		cr_assert_eq(reply.payload[METHOD_OUT], SW_LOCAL);
		cr_assert_float_eq(reply.wire_ns - reply.t3_ns, SIM_TX_LATENCY_NS, 50);
	}
	cr_assert_eq(sim_number("tx_unscheduled"), 15);
	sim_run(30 * NS_PER_MS, NS_PER_MS);
	cr_assert_eq(sim_exchange(TIMESTAMP_INFO_TLV, &error_ns).payload[METHOD_OUT], HW_ASSIST);
}

Test(transmit, late_and_refused_packets_are_counted_and_hold_nothing_up)
{
	int64_t error_ns;

	start_scheduling();
	nic.tx_stall_ns = 80 * NS_PER_US;
	sim_exchange("", &error_ns);
	cr_assert(sim_number("tx_late") == 1 && sim_number("tx_scheduled") == 0);
	nic.tx_stall_ns = 0;
	nic.tx_full = true;
	for (int i = 0; i < 20 * BURST; i++)
		sim_request("", false);
	sim_run(20, 1);
	cr_assert_eq(sim.rig.worker->counters.dropped[DROP_TX_FULL], 20 * BURST);
	nic.tx_full = false;

	struct departure_seen reply = sim_exchange("", &error_ns);

	cr_assert_lt(reply.t3_ns - reply.t2_ns, 53 * NS_PER_US);
}

Test(transmit, fast_free_is_asked_for_where_it_is_offered)
{
	nic.frees_fast = true;
	cr_assert_eq(sim_start(), 0);
	cr_assert_eq(nic.tx_offloads, RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE);
}

Test(transmit, corrections_apply_to_software_times_too)
{
	int64_t error_ns;

	sim.profile.timestamps = TIMESTAMPS_SOFTWARE;
	sim.options.ingress_latency_ns = SIM_RX_LATENCY_NS;
	sim.options.egress_latency_ns = SIM_TX_LATENCY_NS;
	cr_assert_eq(sim_start(), 0);
	for (int i = 0; i < 10; i++) {
		struct departure_seen reply =
			sim_exchange(i % 2 ? "" : TIMESTAMP_INFO_TLV, &error_ns);

		cr_assert_float_eq(error_ns, 150, 180);
		cr_assert_lt(llabs(reply.t3_ns - reply.wire_ns), 30);
		cr_assert(i % 2 || reply.payload[METHOD_OUT] == SW_LOCAL);
	}
}

/* Returns how much later than its Follow-Up Timestamp the earlier reply really left. */
static int64_t
follow_up(const char *earlier_tlvs, uint8_t method)
{
	int64_t error_ns;
	struct departure_seen earlier = sim_exchange(earlier_tlvs, &error_ns);
	struct departure_seen later = sim_exchange(FOLLOW_UP_TLV, &error_ns);

	cr_assert_eq(load_be32(later.payload + FOLLOW_UP_SEQUENCE), load_be32(earlier.payload));
	cr_assert_eq(later.payload[FOLLOW_UP_METHOD], method);
	return earlier.wire_ns -
	       sim_true_ns(later.payload + FOLLOW_UP_TIME, later.payload[12] & 0x40);
}

Test(transmit, ieee_1588_timestamps_feed_follow_up_telemetry_and_never_t3)
{
	int64_t error_ns;

	start_latching();
	for (int i = 0; i < 100; i++) {
		cr_assert_lt(llabs(follow_up(FOLLOW_UP_TLV, HW_ASSIST)), HARDWARE_NS);
		cr_assert_lt(llabs(follow_up("", SW_LOCAL) - SIM_TX_LATENCY_NS), 50);
	}
	cr_assert_eq(sim_exchange(TIMESTAMP_INFO_TLV, &error_ns).payload[METHOD_OUT], SW_LOCAL);
	cr_assert(sim_shows("transmit", "follow-up"));
}

Test(transmit, follow_up_of_a_scheduled_reply_is_hardwares)
{
	start_scheduling();
	cr_assert_lt(llabs(follow_up("", HW_ASSIST)), HARDWARE_NS);
}

Test(transmit, timestamps_that_never_come_fall_back_with_one_line)
{
	nic.omits_tx_timestamps = true;
	start_latching();
	for (int i = 0; i < 1200; i++)
		cr_assert_lt(llabs(follow_up(FOLLOW_UP_TLV, SW_LOCAL) - SIM_TX_LATENCY_NS), 50);
	cr_assert_eq(sim_number("tx_missed"), 3, "it is tried once a second");
	cr_assert_eq(sim_logged("do not come"), 1);
}

Test(transmit, an_earlier_packets_timestamp_is_not_believed)
{
	start_latching();
	nic.latched_ns = nic.host.true_ns - 5 * NS_PER_MS;
	cr_assert_lt(llabs(follow_up(FOLLOW_UP_TLV, SW_LOCAL) - SIM_TX_LATENCY_NS), 50);
}

static struct sender_run *
start_sender(void)
{
	struct sender_setup setup = {
		.config =
			probe_options_config((struct probe_options[]){probe_options_default()}, 1),
		.envelope = {.src = ip_from_v4((const uint8_t[]){192, 0, 2, 2}),
			     .dst = ip_from_v4((const uint8_t[]){192, 0, 2, 1}),
			     .dst_mac = {2, 0, 0, 0, 0, 1},
			     .protocol = IPPROTO_UDP},
		.first_port = SENDER_PORT,
		.dst_port = 40000,
		.sessions = 1,
	};
	struct sender_service *service = sender_service_create(sim.rig.worker);
	const struct sender_ports ports = {SENDER_PORT, SENDER_PORT, service->inbox, 0};

	services_add(sim.rig.worker, service);
	setup.config.interval = NS_PER_MS;
	setup.config.tlvs = 0;
	cr_assert_eq(
		table_put(&sim.rig.config->rules.tables[RULES_SENDER_PORTS], &ports, &sim.cause),
		0);
	cr_assert_geq(rules_seal(&sim.rig.config->rules), 0);

	struct sender_run *run = sender_run_create(&setup, service);

	/* It was started by the real clock. */
	agenda_move(&run->agenda, 0, nic.host.steady_ns);
	sender_start_at(sender_run_engine(run, 0), nic.host.steady_ns);
	sender_run_attach(sim.rig.worker, run);
	return run;
}

/* Answers each probe after exactly away_ns, and returns the sender's worst error. */
static int64_t
measure_round_trips(int64_t t1_error_ns)
{
	const int64_t away_ns = 200 * NS_PER_US;
	struct sender_run *run = start_sender();

	for (int i = 0; i < 20; i++) {
		for (int turn = 0; turn < 1000 && !rig_has_sent(); turn++)
			sim_run(7 * NS_PER_US, 7 * NS_PER_US);

		struct departure_seen probe = sim_take();
		uint8_t reply[44];

		cr_assert_float_eq(probe.wire_ns - probe.t3_ns, t1_error_ns, HARDWARE_NS);
		/* RFC 8762, figure 5, with T2 and T3 equal. */
		memcpy(reply, probe.payload, sizeof(reply));
		memcpy(reply + 16, probe.payload + 4, 8);
		memcpy(reply + 24, probe.payload, 14);
		sim_run(probe.wire_ns + away_ns - nic.host.true_ns, 7 * NS_PER_US);
		sim_arrive(reply, sizeof(reply), SENDER_PORT);
		sim_run(30 * NS_PER_US, 30 * NS_PER_US);
	}

	const struct range rtt = sender_results(sender_run_engine(run, 0))->rtt.range;

	sender_run_detach(sim.rig.worker, run);
	sender_run_destroy(run);
	cr_assert_eq(rtt.count, 20);
	return MAX(llabs(rtt.min - away_ns), llabs(rtt.max - away_ns));
}

Test(transmit, the_sender_schedules_t1_and_timestamps_t4)
{
	start_scheduling();
	cr_assert_lt(measure_round_trips(0), 30);
}

Test(transmit, the_sender_admits_that_t4_may_be_held_back)
{
	sim_use_profile("net_i40e");
	cr_assert_eq(sim_start(), 0);

	struct sender_run *run = start_sender();

	for (int turn = 0; turn < 1000 && !rig_has_sent(); turn++)
		sim_run(7 * NS_PER_US, 7 * NS_PER_US);
	cr_assert_gt(error_estimate_ns(load_be16(sim_take().payload + 12)), 32 * NS_PER_US);
	sender_run_detach(sim.rig.worker, run);
	sender_run_destroy(run);
}

Test(transmit, the_sender_corrects_t1_from_an_ieee_1588_timestamp)
{
	start_latching();
	cr_assert_lt(measure_round_trips(SIM_TX_LATENCY_NS), 30);
}
