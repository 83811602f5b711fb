/* SPDX-License-Identifier: BSD-3-Clause */
/* For each thing that the network can fill on a worker: a greedy peer, beside a modest one. */
#include <criterion/criterion.h>

#include "customers.h"
#include "dataplane/scheduler.h"
#include "wire/checksum.h"

#define SESSIONS 2048
#define SMALL_TABLE "set sessions 2048;"

/* Asks for 3 replies, a second apart. */
#define SLOW_TRAIN "800c000c 0000 0003 3b9aca00 00000000"

/* A session that has a place is numbered from 0. One that has none gets its own number back. */
static void
assert_has_session(struct rig *rig, struct rig_request request)
{
	for (int64_t number = 0; number < 3; number++)
		cr_assert_eq(customer_number(rig, request), number, "%s",
			     ip_format(&request.envelope.src).text);
}

/* Sends from `count` addresses, which count up in the octet at `at` and the one before it. */
static void
forge_sources(struct rig *rig, struct rig_request request, size_t at, unsigned int count)
{
	for (unsigned int i = 1; i <= count; i++) {
		store_be16(request.envelope.src.bytes + at - 1, i);
		customer_send(rig, &request);
	}
}

Test(fair_sessions, one_source_cannot_fill_the_table_by_ports_or_within_its_64)
{
	for (int v6 = 0; v6 < 2; v6++) {
		struct rig *rig = rig_create(fast_path_usable(0), SMALL_TABLE);

		if (v6)
			forge_sources(rig, customer_request("2001:db8:1::", 0, ""), 15,
				      3 * SESSIONS);
		else
			customer_flood(rig, customer_request("10.0.0.1", 0, ""), 3 * SESSIONS);
		cr_assert_eq(rig->worker->sessions.active, SESSIONS * 7 / 8);
		assert_has_session(rig, customer_request(v6 ? "2001:db8:2::1" : "10.0.0.2", 0, ""));
		assert_has_session(rig,
				   customer_request(v6 ? "2001:db8:1::1" : "10.0.0.1", VLAN_5, ""));
		rig_destroy(rig);
	}
}

Test(fair_sessions, a_few_greedy_sources_give_way_to_newcomers_and_displace_nobody)
{
	struct rig *rig = rig_create(fast_path_usable(0), SMALL_TABLE);
	const struct rig_request early = customer_request("10.9.0.1", 0, "");
	struct rig_request request = customer_request("10.0.0.1", 0, "");

	assert_has_session(rig, early);
	for (int i = 0; i < 6; i++, request.envelope.src.bytes[15]++)
		customer_flood(rig, request, SESSIONS);
	cr_assert_eq(rig->worker->sessions.active, SESSIONS);
	for (int i = 0; i < 200; i++, request.envelope.src.bytes[15]++)
		assert_has_session(rig, request);
	cr_assert_eq(customer_number(rig, early), 3);
	cr_assert_eq(rig->worker->sessions.active, SESSIONS);
	cr_assert_geq(rig->worker->counters.events[EVENT_SESSIONS_EVICTED], 200);
	rig_destroy(rig);
}

Test(fair_sessions, a_vlan_of_forged_sources_starves_neither_other_vlans_nor_the_favoured)
{
	struct rig *rig = rig_create(fast_path_usable(0), SMALL_TABLE CUSTOMER_KEY
				     "session add 11.0.0.1; peer set 12.0.0.0/8 auth k");
	struct rig_request provisioned = customer_request("11.0.0.1", VLAN_5, "");
	struct rig_request authenticated = customer_request("12.0.0.1", VLAN_5, "");
	struct rig_request neighbour = customer_request("10.0.0.1", 0, "");

	traffic_authenticate(&authenticated);
	forge_sources(rig, customer_request("10.0.0.0", VLAN_5, ""), 15, 3 * SESSIONS);
	cr_assert_eq(rig->worker->sessions.active, SESSIONS);
	for (int i = 0; i < 50; i++) {
		provisioned.src_port = authenticated.src_port = neighbour.src_port = 1000 + i;
		assert_has_session(rig, provisioned);
		assert_has_session(rig, authenticated);
		assert_has_session(rig, neighbour);
	}
	forge_sources(rig, customer_request("10.1.0.0", VLAN_5, ""), 15, 3 * SESSIONS);
	for (int i = 0; i < 50; i++) {
		provisioned.src_port = authenticated.src_port = neighbour.src_port = 1000 + i;
		cr_assert(customer_number(rig, provisioned) == 3 &&
				  customer_number(rig, authenticated) == 3 &&
				  customer_number(rig, neighbour) == 3,
			  "port %d", 1000 + i);
	}
	rig_destroy(rig);
}

Test(fair_sessions, a_captured_packet_that_is_replayed_from_every_port_displaces_only_itself)
{
	struct rig *rig = rig_create(fast_path_usable(0),
				     SMALL_TABLE CUSTOMER_KEY "peer set 12.0.0.0/8 auth k");
	struct rig_request captured = customer_request("12.0.0.1", 0, ""),
			   open = customer_request("10.0.0.1", 0, "");

	traffic_authenticate(&captured);
	customer_flood(rig, captured, 3 * SESSIONS);
	for (int i = 0; i < SESSIONS / 4; i++) {
		store_be16(open.envelope.src.bytes + 13, i + 1);
		assert_has_session(rig, open);
	}
	rig_destroy(rig);
}

/* Sends one request from `ports` ports of each of `sources` addresses. */
static void
replay_widely(struct rig *rig, struct rig_request request, unsigned int sources, unsigned int ports)
{
	for (unsigned int i = 1; i <= sources; i++) {
		store_be16(request.envelope.src.bytes + 14, i);
		customer_flood(rig, request, ports);
	}
}

Test(fair_sessions, replays_from_many_addresses_starve_no_other_vlan_and_nobody_favoured)
{
	const unsigned int shapes[][2] = {{48, 100}, {4800, 1}};

	for (size_t shape = 0; shape < ARRAY_SIZE(shapes); shape++) {
		struct rig *rig = rig_create(fast_path_usable(0), SMALL_TABLE CUSTOMER_KEY
					     "peer set 12.0.0.0/8 auth k; session add 11.0.0.1");
		struct rig_request captured = customer_request("12.0.0.0", VLAN_5, "");
		struct rig_request modest[] = {customer_request("12.9.0.1", 0, ""),
					       customer_request("12.9.0.1", VLAN_5, ""),
					       customer_request("11.0.0.1", 0, ""),
					       customer_request("11.0.0.1", VLAN_5, ""),
					       customer_request("10.0.0.1", 0, "")};

		traffic_authenticate(&captured);
		traffic_authenticate(&modest[0]);
		traffic_authenticate(&modest[1]);
		for (int round = 0; round < 2; round++) {
			for (size_t i = 0; i < ARRAY_SIZE(modest); i++) {
				modest[i].src_port++;
				assert_has_session(rig, modest[i]);
				/* Unlike a replay, a sender goes on to other Sequence Numbers. */
				store_be32(modest[i].payload, 1001);
				if (i < 2)
					traffic_sign(modest[i].payload);
				customer_send(rig, &modest[i]);
			}
			captured.src_port += 1000;
			replay_widely(rig, captured, shapes[shape][0], shapes[shape][1]);
			for (size_t i = 0; i < ARRAY_SIZE(modest); i++)
				cr_assert_eq(customer_number(rig, modest[i]), 4,
					     "shape %zu, round %d, sender %zu", shape, round, i);
		}
		rig_destroy(rig);
	}
}

Test(fair_sessions, the_provisioned_outrank_the_authenticated_of_their_vlan)
{
	struct rig *rig = rig_create(fast_path_usable(0), SMALL_TABLE CUSTOMER_KEY
				     "peer set 12.0.0.0/8 auth k; session add 11.0.0.1");
	struct rig_request captured = customer_request("12.0.0.0", 0, ""),
			   provisioned = customer_request("11.0.0.1", 0, "");

	traffic_authenticate(&captured);
	/* With two packets each, the replays look like senders. */
	for (uint32_t i = 0; i < 4 * SESSIONS; i++) {
		store_be16(captured.envelope.src.bytes + 14, 1 + i / 2);
		store_be32(captured.payload, i % 2);
		traffic_sign(captured.payload);
		customer_send(rig, &captured);
	}
	customer_flood(rig, provisioned, SESSIONS / 32);
	replay_widely(rig, captured, 3 * SESSIONS, 1);
	for (int i = 0; i < SESSIONS / 32; i++, provisioned.src_port++)
		cr_assert_eq(customer_number(rig, provisioned), 1);
	rig_destroy(rig);
}

Test(fair_sessions, an_open_flood_displaces_none_of_many_authenticated_sessions_of_its_vlan)
{
	struct rig *rig = rig_create(fast_path_usable(0),
				     SMALL_TABLE CUSTOMER_KEY "peer set 12.0.0.0/8 auth k");
	struct rig_request request = customer_request("12.0.0.0", 0, "");

	traffic_authenticate(&request);
	forge_sources(rig, request, 15, SESSIONS * 3 / 4);
	forge_sources(rig, customer_request("10.0.0.0", 0, ""), 15, 3 * SESSIONS);
	for (int i = 1; i <= SESSIONS * 3 / 4; i++) {
		store_be16(request.envelope.src.bytes + 14, i);
		cr_assert_eq(customer_number(rig, request), 1);
	}
	rig_destroy(rig);
}

/* Returns how many of ten requests, which must all wait, are answered within a second. */
static size_t
count_waited(struct rig *rig, struct rig_request request)
{
	struct rig_frame reply;
	struct frame parsed;
	size_t replies = customer_flood(rig, request, 1);

	for (int i = 1; i < 10; i++)
		replies += customer_send(rig, &request);
	for (int i = 0; i < 1000; i++) {
		rig_run(rig, NS_PER_MS);
		while (rig_take(&reply)) {
			frame_parse(&parsed, reply.bytes, reply.length);
			replies += ip_equal(&parsed.envelope.dst, &request.envelope.src);
		}
	}
	return replies;
}

Test(fair_backlog, greedy_sources_leave_room_for_a_modest_ones_waiting_replies)
{
	for (int v6 = 0; v6 < 2; v6++) {
		struct rig *rig = rig_create(
			fast_path_usable(0),
			"set backlog 512; peer set 0.0.0.0/0 rate 1pps burst 1 max-delay 60s;"
			"peer set ::/0 rate 1pps burst 1 max-delay 60s; peer set 11.0.0.1 rate 100pps burst 1");
		struct rig_request greedy =
			customer_request(v6 ? "2001:db8:1::1" : "10.0.0.1", 0, "");

		for (int i = 0; i < 40; i++) {
			greedy.envelope.src.bytes[15] += v6;
			customer_flood(rig, greedy, 50);
			customer_flood(rig, greedy, 50);
		}
		cr_assert_eq(rig->worker->scheduler->replies_held, 256);
		cr_assert_eq(count_waited(rig, customer_request("11.0.0.1", 0, "")), 10);
		rig_destroy(rig);
	}
}

Test(fair_backlog, forged_sources_leave_room_for_another_vlan_and_for_the_provisioned)
{
	struct rig *rig =
		rig_create(fast_path_usable(0),
			   "set backlog 512; peer set 10.0.0.0/8 rate 1pps burst 1 max-delay 60s;"
			   "peer set 11.0.0.0/8 rate 100pps burst 1; session add 11.0.0.2");

	for (int i = 0; i < 6; i++)
		forge_sources(rig, customer_request("10.0.0.0", VLAN_5, ""), 15, 1000);
	cr_assert_gt(rig->worker->counters.dropped[DROP_BACKLOG_FULL], 0);

	const uint64_t refused = rig->worker->counters.dropped[DROP_BACKLOG_FULL];

	for (int i = 0; i < 10; i++) {
		customer_flood(rig, customer_request("11.0.0.1", 0, ""), 1);
		customer_flood(rig, customer_request("11.0.0.2", VLAN_5, ""), 1);
	}
	cr_assert_eq(rig->worker->counters.dropped[DROP_BACKLOG_FULL], refused);
	rig_destroy(rig);
}

Test(fair_trains, a_source_of_slow_trains_leaves_room_under_its_own_rule)
{
	struct rig *rig = rig_create(NULL, "set backlog 256; peer set 10.0.0.0/8 asymmetric on");

	customer_flood(rig, customer_request("10.0.0.1", 0, SLOW_TRAIN), 1000);
	cr_assert_eq(rig->worker->counters.events[EVENT_TRAINS], 128);
	customer_flood(rig, customer_request("10.0.0.2", 0, SLOW_TRAIN), 10);
	cr_assert_eq(rig->worker->counters.events[EVENT_TRAINS], 138);
	rig_destroy(rig);
}

static void
patch_ipv4(struct rig_frame *frame, size_t offset, uint16_t value)
{
	uint8_t *ip = frame->bytes + ETHERNET_HEADER_LEN;

	store_be16(ip + offset, value);
	store16(ip + IPV4_CHECKSUM, 0);
	store16(ip + IPV4_CHECKSUM, ~checksum_fold(checksum_bytes(0, ip, IPV4_HEADER_LEN)));
}

/* Sends the first 24 octets of a request's datagram, or the other 28. */
static size_t
send_fragment(struct rig *rig, const char *source, uint16_t id, bool last)
{
	struct rig_frame frame = rig_build((struct rig_request[]){customer_request(source, 0, "")});
	uint8_t *udp = frame.bytes + ETHERNET_HEADER_LEN + IPV4_HEADER_LEN;

	if (last)
		memmove(udp, udp + 24, 28);
	patch_ipv4(&frame, IPV4_ID, id);
	patch_ipv4(&frame, IPV4_LENGTH, IPV4_HEADER_LEN + (last ? 28 : 24));
	patch_ipv4(&frame, IPV4_FRAGMENT, last ? 24 / 8 : IPV4_MORE_FRAGMENTS);
	rig_send(&frame, 0);
	rig_run(rig, NS_PER_US);
	return rig_drain();
}

Test(fair_fragments, a_flood_of_first_fragments_displaces_only_itself)
{
	struct rig *rig = rig_create(fast_path_usable(0), "");

	for (uint16_t id = 0; id < 8; id++)
		send_fragment(rig, "10.0.0.2", id, false);
	for (uint16_t id = 0; id < 1000; id++)
		send_fragment(rig, "10.0.0.1", id, false);
	for (uint16_t id = 0; id < 8; id++)
		cr_assert_eq(send_fragment(rig, "10.0.0.2", id, true), 1);
	rig_destroy(rig);
}

/* Sends a ping or a TCP segment to the port, and returns whether the host interface got it. */
static bool
reaches_host(struct rig *rig, const char *source, uint8_t protocol)
{
	struct rig_frame frame = rig_build((struct rig_request[]){customer_request(source, 0, "")});
	const uint64_t before = rig->worker->counters.events[EVENT_HOST_PASSED];

	frame.bytes[ETHERNET_HEADER_LEN + IPV4_HEADER_LEN] = 8;
	patch_ipv4(&frame, IPV4_TTL, 64 << 8 | protocol);
	rig_send(&frame, 0);
	rig_run(rig, 5 * NS_PER_US);
	return rig->worker->counters.events[EVENT_HOST_PASSED] > before;
}

Test(fair_host_ring, a_flood_of_pings_or_tcp_costs_a_modest_source_nothing)
{
	const uint8_t protocols[] = {IPPROTO_ICMP, IPPROTO_TCP};
	struct rig *rig = rig_create(fast_path_usable(0), "listen add 862 twamp-control");

	for (size_t kind = 0; kind < ARRAY_SIZE(protocols); kind++) {
		const uint64_t limited = rig->worker->counters.events[EVENT_HOST_LIMITED];

		for (int i = 1; i <= 10000; i++) {
			reaches_host(rig, "10.0.0.1", protocols[kind]);
			if (i % 250 == 0)
				cr_assert(reaches_host(rig, "10.0.0.2", protocols[kind]));
		}
		cr_assert_gt(rig->worker->counters.events[EVENT_HOST_LIMITED], limited + 9000);
	}
	rig_destroy(rig);
}

Test(fair_next_hops, a_source_that_asks_for_many_leaves_room_in_the_ring)
{
	struct rig *rig = rig_create(NULL, "set reply-path route");
	struct rte_ring *ring = rig->dataplane.shared.wanted_hops;
	struct next_hop wanted = {0};

	for (int i = 0; i < 2; i++) {
		while (rte_ring_dequeue_elem(ring, &wanted, sizeof(wanted)) == 0)
			continue;
		forge_sources(rig, customer_request("2001:db8:1::", 0, ""), 15, 300);
	}
	cr_assert_lt(rte_ring_count(ring), 8);
	customer_flood(rig, customer_request("10.0.0.2", 0, ""), 1);
	while (rte_ring_dequeue_elem(ring, &wanted, sizeof(wanted)) == 0)
		continue;
	cr_assert_str_eq(ip_format(&wanted.addr).text, "10.0.0.2");
	cr_assert_gt(rig->worker->counters.events[EVENT_NEXT_HOPS_LIMITED], 400);
	rig_destroy(rig);
}
