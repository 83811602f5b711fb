/* SPDX-License-Identifier: BSD-3-Clause */
/* Flow rules and multicast filters. */
#include "control/ports/filters.h"
#include "control/twamp/servable.h"
#include "simulation.h"

TestSuite(filters, .init = sim_prepare, .fini = sim_finish);

static int
commit(void)
{
	int saved = sim_divert_log();
	int rc = filters_acquire(sim.rig.port, &sim.rig.config->rules, &sim.cause);

	if (rc == 0)
		filters_settle(sim.rig.port, &sim.rig.config->rules);
	sim_restore_log(saved);
	return rc;
}

static int
apply(const char *commands)
{
	rig_configure(&sim.rig, commands);
	return commit();
}

static unsigned int
rules_for(uint16_t vlan, uint8_t last_octet, uint16_t port)
{
	unsigned int count = 0;

	for (const struct sim_flow *flow = nic.flows; flow < nic.flows + SIM_MAX_FLOWS; flow++)
		count += flow->used && flow->vlan == vlan && flow->last_octet == last_octet &&
			 (port & flow->port_mask) == flow->port;
	return count;
}

static bool
lets_in(const char *text)
{
	struct rte_ether_addr mac;
	bool found = false;

	cr_assert_eq(rte_ether_unformat_addr(text, &mac), 0);
	for (unsigned int i = 0; i < nic.group_count; i++)
		found |= rte_is_same_ether_addr(&mac, &nic.groups[i]);
	return found;
}

Test(filters, flow_rules_follow_listeners_and_addresses)
{
	sim.profile.steering = STEERING_AUTO;
	cr_assert_eq(sim_start(), 0);
	cr_assert(nic.isolated);
	cr_assert_eq(apply("port 0 address add 192.0.2.2/24;"
			   "port 0 address add 2001:db8::6/64 vlan 7;"
			   "port 1 address add 192.0.2.9/24"),
		     0);
	cr_assert(rules_for(0, 2, 862) == 1 && rules_for(7, 6, 862) == 1);
	cr_assert_eq(sim.rig.port->state.flows.count, 2);
	cr_assert_eq(rules_for(0, 0, 862), 0, "the trial rule is gone");
	cr_assert_eq(apply("port 0 address add 192.0.2.2/24; listen add 5000 stamp"), 0);
	cr_assert(rules_for(0, 2, 5000) == 1 && rules_for(0, 2, 862) + rules_for(7, 6, 862) == 0);
}

static unsigned int
rules_like(struct sim_flow wanted)
{
	unsigned int count = 0;

	for (const struct sim_flow *flow = nic.flows; flow < nic.flows + SIM_MAX_FLOWS; flow++)
		count += flow->used && flow->vlan == wanted.vlan &&
			 flow->inner_vlan == wanted.inner_vlan &&
			 flow->more_vlans == wanted.more_vlans &&
			 flow->protocol == wanted.protocol &&
			 flow->last_octet == wanted.last_octet && flow->port == wanted.port;
	return count;
}

#define SCTP_LISTENERS                                                                             \
	"port 0 address add 192.0.2.2/24; port 0 address add 2001:db8::6/64;"                      \
	"listen add 5000 sctp-ecn; listen add 5001 sctp-ecn"
#define QINQ_ADDRESSES                                                                             \
	"port 0 address add 192.0.2.2/24 vlan 5.6; port 0 address add 192.0.2.2/24 vlan 5.7;"      \
	"port 0 address add 192.0.2.2/24 vlan 5"

static void
start_mlx5(void)
{
	nic.few_items = true;
	sim_use_profile("mlx5_pci");
	cr_assert_eq(sim_start(), 0);
}

Test(filters, mlx5_steers_sctp_by_its_protocol_number)
{
	start_mlx5();
	cr_assert_eq(apply(SCTP_LISTENERS), 0, "%s", sim.cause.text);
	cr_assert_eq(rules_like((struct sim_flow){.protocol = 132, .last_octet = 2}), 1);
	cr_assert_eq(rules_like((struct sim_flow){.protocol = 132, .last_octet = 6}), 1);
	cr_assert_eq(sim_logged("the kernel gets no SCTP for 192.0.2.2"), 1);
	cr_assert_eq(apply("port 0 address add 192.0.2.2/24"), 0);
	cr_assert_eq(rules_like((struct sim_flow){.protocol = 132, .last_octet = 2}), 0);
}

Test(filters, mlx5_steers_two_tags_by_the_outer_one)
{
	struct sim_flow rule = {.vlan = 5, .protocol = IPPROTO_UDP, .last_octet = 2, .port = 862};

	start_mlx5();
	cr_assert_eq(apply(QINQ_ADDRESSES), 0, "%s", sim.cause.text);
	cr_assert_eq(rules_like(rule), 1);
	rule.more_vlans = true;
	cr_assert_eq(rules_like(rule), 1);
	cr_assert_eq(sim.rig.port->state.flows.count, 2);
}

Test(filters, other_drivers_steer_sctp_and_two_tags_exactly)
{
	const struct sim_flow rule = {
		.vlan = 5, .inner_vlan = 7, .protocol = 132, .last_octet = 2, .port = 5001};

	sim.profile.steering = STEERING_ON;
	cr_assert_eq(sim_start(), 0);
	cr_assert_eq(apply(QINQ_ADDRESSES ";" SCTP_LISTENERS), 0, "%s", sim.cause.text);
	cr_assert_eq(rules_like(rule), 1);
}

Test(filters, a_senders_ports_are_covered_exactly)
{
	static const struct sender_ports ranges[] = {{20001, 30000, NULL, 0},
						     {65535, 65535, NULL, 0}};

	sim.profile.steering = STEERING_ON;
	cr_assert_eq(sim_start(), 0);
	for (size_t i = 0; i < ARRAY_SIZE(ranges); i++)
		table_put(&sim.rig.config->rules.tables[RULES_SENDER_PORTS], &ranges[i],
			  &sim.cause);
	cr_assert_eq(commit(), 0);
	for (unsigned int port = 1; port <= UINT16_MAX; port++)
		if (rules_for(0, 2, port) !=
		    (port == 862 || port == 65535 || (port > 20000 && port <= 30000)))
			cr_assert_fail("port %u", port);
}

Test(filters, a_refused_rule_is_an_error_and_takes_none_away)
{
	sim.profile.steering = STEERING_AUTO;
	nic.flow_room = 1;
	cr_assert_eq(sim_start(), 0);
	cr_assert_eq(commit(), 0);
	cr_assert_eq(apply("port 0 address add 192.0.2.3/24"), -EIO);
	cr_assert_str_eq(sim.cause.text,
			 "port 0 refuses a flow rule for port 862 of 192.0.2.3: the table is full");
	cr_assert_eq(rules_for(0, 2, 862), 1);
}

Test(filters, a_port_that_isolates_but_takes_no_rule_takes_all_traffic)
{
	int64_t error_ns;

	sim.profile.steering = STEERING_AUTO;
	nic.flow_room = 0;
	cr_assert_eq(sim_start(), 0);
	cr_assert(!nic.isolated && !sim.rig.port->steered);
	cr_assert_eq(sim_logged("cannot steer by flow rules (the table is full)"), 1);
	sim_exchange("", &error_ns);
	cr_assert_lt(llabs(error_ns), HARDWARE_NS);
}

Test(filters, steering_on_fails_rather_than_take_all_traffic)
{
	sim.profile.steering = STEERING_ON;
	nic.isolates = false;
	cr_assert_eq(sim_start(), -ENOTSUP);
	cr_assert_not_null(strstr(sim.cause.text, "no isolation"));
}

Test(filters, multicast_is_filtered_until_the_nic_has_no_room)
{
	cr_assert_eq(sim_start(), 0);
	cr_assert_eq(apply("port 0 join 239.129.2.3; port 0 join ff05::aabb:ccdd;"
			   "port 0 address add 2001:db8::1234:5678/64"),
		     0);
	cr_assert(lets_in("01:00:5e:01:02:03") && lets_in("33:33:aa:bb:cc:dd"));
	cr_assert(lets_in("33:33:ff:34:56:78") && lets_in("33:33:00:00:00:01") &&
		  lets_in("01:00:5e:00:00:01"));
	cr_assert_not(sim.rig.port->state.all_multicast);
	apply("port 0 join 239.0.0.1; port 0 join 239.0.0.2; port 0 join 239.0.0.3;"
	      "port 0 join 239.0.0.4; port 0 join 239.0.0.5; port 0 join 239.0.0.6;"
	      "port 0 join 239.0.0.7");
	cr_assert_eq(rte_eth_allmulticast_get(0), 1);
	apply("port 0 join 239.0.0.2");
	cr_assert(lets_in("01:00:5e:00:00:02") && !lets_in("01:00:5e:01:02:03"));
	cr_assert_eq(rte_eth_allmulticast_get(0), 0);
}

static void
expect_vlans_to_be_asked_for(const char *driver)
{
	sim_use_profile(driver);
	cr_assert_eq(sim_start(), 0);
	apply("port 0 address add 192.0.2.2/24; port 0 address add 192.0.2.2/24 vlan 4094.6;"
	      "port 0 join 239.0.0.1 vlan 64; port 1 address add 192.0.2.9/24 vlan 9");
	cr_assert(nic.vlans[4094] && nic.vlans[64] && nic.vlan_count == 2);
	apply("port 0 address add 192.0.2.2/24 vlan 1; port 0 address add 192.0.2.2/24 vlan 64");
	cr_assert(nic.vlans[1] && nic.vlans[64] && nic.vlan_count == 2);
	cr_assert_eq(sim_logged("refused"), 0);
}

Test(filters, iavf_asks_for_its_vlans)
{
	expect_vlans_to_be_asked_for("net_iavf");
}

Test(filters, an_ixgbe_vf_asks_for_its_vlans)
{
	expect_vlans_to_be_asked_for("net_ixgbe_vf");
}

Test(filters, an_igb_vf_asks_for_its_vlans)
{
	expect_vlans_to_be_asked_for("net_e1000_igb_vf");
}

Test(filters, a_refused_vlan_is_logged_once)
{
	sim_use_profile("net_iavf");
	cr_assert_eq(sim_start(), 0);
	cr_assert_eq(apply("port 0 join 239.0.0.1 vlan 1; port 0 join 239.0.0.1 vlan 2;"
			   "port 0 join 239.0.0.1 vlan 3"),
		     0);
	cr_assert_eq(commit(), 0);
	cr_assert_eq(sim_logged("port 0 was refused VLAN 3"), 1);
}

Test(filters, a_physical_function_filters_no_vlan)
{
	sim_use_profile("net_ixgbe");
	cr_assert_eq(sim_start(), 0);
	cr_assert_eq(nic.rx_offloads & RTE_ETH_RX_OFFLOAD_VLAN_FILTER, 0);
}

Test(filters, a_twamp_session_gets_its_rule_without_a_commit)
{
	const struct negotiated session = {.receiver = ip_from_v4((const uint8_t[]){192, 0, 2, 2}),
					   .receiver_port = 9000};
	struct table *sessions;

	sim.profile.steering = STEERING_ON;
	cr_assert_eq(sim_start(), 0);
	filters_follow(sim.rig.port, &sim.rig.config->rules);
	sessions = &sim.rig.config->rules.tables[RULES_NEGOTIATED];
	cr_assert_eq(table_put(sessions, &session, &sim.cause), 0);
	filters_follow(sim.rig.port, &sim.rig.config->rules);
	cr_assert_eq(rules_for(0, 2, 9000), 1);
	table_clear(sessions);
	filters_follow(sim.rig.port, &sim.rig.config->rules);
	cr_assert_eq(rules_for(0, 2, 9000), 0);
}

Test(filters, a_shared_af_xdp_port_keeps_its_filters_and_has_every_queue_polled)
{
	const int allmulticast = rte_eth_allmulticast_get(0);

	sim_use_profile("net_af_xdp");
	sim.shared = true;
	sim.profile.steering = STEERING_ON;
	cr_assert_eq(sim_start(), 0);
	cr_assert_eq(apply("port 0 join 239.0.0.1"), 0);
	cr_assert(!nic.isolated && nic.group_count == 0 &&
		  rte_eth_allmulticast_get(0) == allmulticast);

	const struct rte_mempool *pool = sim.rig.port->pool;

	cr_assert_eq(sim.rig.worker->queue_count, SIM_QUEUES);
	cr_assert(pool->nb_mem_chunks == 1 && pool->size > SIM_QUEUES * 4096);
	cr_assert_leq(pool->header_size + pool->elt_size + pool->trailer_size, 4096);
}

Test(filters, a_shared_port_refuses_to_start_without_a_profile)
{
	sim.shared = true;
	cr_assert_eq(sim_start(), -ENOENT);
	cr_assert_not_null(strstr(sim.cause.text, "cannot run without the profile of net_ring"));
}

Test(filters, a_steered_port_is_given_no_twamp_session_that_needs_fragments)
{
	static struct control control;
	const struct twamp_session session = {.sender = ip_from_v4((uint8_t[]){192, 0, 2, 1}),
					      .test.modes = TWAMP_MODE_OPEN};
	const uint32_t most = 1500 - 20 - 8 - 14;

	sim.profile.steering = STEERING_ON;
	cr_assert_eq(sim_start(), 0);
	control.config = sim.rig.config;
	control.dataplane.ports[0] = *sim.rig.port;
	control.dataplane.port_count = 1;
	cr_assert_eq(twamp_check_servable(&control, 0, 0, &session, most, &sim.cause), 0);
	cr_assert_eq(twamp_check_servable(&control, 0, 0, &session, most + 1, &sim.cause), 4);
	cr_assert_not_null(strstr(sim.cause.text, "at most 1458 octets of padding"));
}
