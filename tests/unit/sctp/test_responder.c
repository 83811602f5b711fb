/* SPDX-License-Identifier: BSD-3-Clause */
/* The table, its timers and its walks. */
#include "script.h"
#include "support/random.h"

TestSuite(responder, .fini = stop_responder);

static void
associate_hosts(uint32_t capacity, unsigned int count)
{
	start_responder(capacity, false);
	for (unsigned int host = 1; host <= count; host++) {
		come_from(host);
		associate(ECN_SUPPORT);
		script.now_ns += NS_PER_US;
	}
}

Test(responder, capacity_has_limits)
{
	cr_assert_eq(sctp_responder_size(0), 0);
	cr_assert_eq(sctp_responder_size(SCTP_MAX_CAPACITY + 1), 0);
}

Test(responder, full_table_evicts_nobody)
{
	associate_hosts(2, 2);
	uint32_t tag = script.tag;

	come_from(3);
	fetch_cookie(PEER_TAG, "");
	cr_assert_eq(inject(0, "%s", script.cookie), SCTP_TABLE_FULL);
	expect("06000008 00040004");
	come_from(2);
	script.tag = tag;
	inject_data(0, 100);
	inject(0, "06000004");
	come_from(3);
	associate("");
}

Test(responder, one_source_gets_half_of_the_table)
{
	start_responder(16, false);
	come_from(1);
	for (int i = 0; i < 8; i++, script.port++)
		associate("");
	fetch_cookie(PEER_TAG, "");
	cr_assert_eq(inject(0, "%s", script.cookie), SCTP_TABLE_FULL);
	come_from(2);
	associate("");
}

Test(responder, the_same_addresses_on_another_link_are_another_peer)
{
	start_responder(16, false);
	associate("");

	const uint32_t first_tag = script.tag;

	script.path.link = 5;
	fetch_cookie(PEER_TAG + 1, "");
	cr_assert_eq(inject(0, "%s", script.cookie), SCTP_ACCEPTED);
	cr_assert(sctp_responder_active(script.responder) == 2 && counted(SCTP_RESTARTED) == 0);
	script.path.link = 0;
	script.tag = first_tag;
	inject_data(0, 100);
}

Test(responder, timers_keep_order_budget_and_routes)
{
	associate_hosts(8, 5);
	cr_assert_eq(sctp_responder_deadline(script.responder), NS_PER_S + SCTP_HEARTBEAT_NS);
	cr_assert_eq(sctp_responder_run(script.responder, script.now_ns, 8), 0);
	pass_time(0);
	script.now_ns += SCTP_HEARTBEAT_NS;
	cr_assert_eq(sctp_responder_run(script.responder, script.now_ns, 2), 2);
	cr_assert_eq(script.sent_count, 2);
	cr_assert_eq(sctp_responder_run(script.responder, script.now_ns, 8), 3);
	for (uint8_t host = 1; host <= 5; host++) {
		const struct sent_packet *packet = next_packet();

		cr_assert_eq(packet->bytes[12], 4);
		cr_assert(packet->path.route[0] == host &&
			  packet->path.route[SCTP_ROUTE_LEN - 1] == host);
	}
	for (int i = 0; i <= SCTP_MAX_RETRANSMITS; i++)
		pass_time(SCTP_RTO_MAX_NS);
	cr_assert_eq(counted(SCTP_TIMED_OUT), 5);
	cr_assert_eq(sctp_responder_deadline(script.responder), SCTP_NEVER);
}

Test(responder, heartbeats_alone_do_not_hold_a_place)
{
	associate_hosts(1, 1);
	for (int64_t age = SCTP_HEARTBEAT_NS; age < SCTP_IDLE_NS; age += SCTP_HEARTBEAT_NS) {
		pass_time(SCTP_HEARTBEAT_NS);
		const uint8_t *nonce = next_packet()->bytes + 20;

		inject(0, "05000010 0001000c %08x%08x", load_be32(nonce), load_be32(nonce + 4));
	}
	pass_time(SCTP_HEARTBEAT_NS);
	expect("06000008 000c0004");
}

Test(responder, udp_port_follows_verified_packets)
{
	start_responder(1, false);
	script.path.local_udp_port = SCTP_UDP_PORT;
	script.path.remote_udp_port = 1000;
	associate("");
	script.path.remote_udp_port = 2000;
	inject_data(0, 100);
	script.path.remote_udp_port = 3000;
	script.tag++;
	cr_assert_eq(inject(0, "0b000004"), SCTP_BAD_TAG);
	pass_time(SCTP_HEARTBEAT_NS);
	cr_assert_eq(next_packet()->path.remote_udp_port, 2000);
}

Test(responder, listing_an_address_does_not_take_it)
{
	start_responder(2, false);
	associate("00050008 c0000202");
	come_from(2);
	associate("");
	inject_data(0, 100);
	cr_assert_eq(sctp_responder_active(script.responder), 2);
}

static bool
permit_odd(void *context, struct sctp_path *path, uint16_t local_port)
{
	(void)context;
	return local_port == 9 && path->remote.bytes[15] % 2 == 1;
}

Test(responder, sweep_and_list_in_steps)
{
	struct sctp_assoc_info list[10];
	uint32_t cursor = 0;
	size_t count = 0;

	associate_hosts(7, 5);
	pass_time(0);
	do
		count += sctp_responder_sweep(script.responder, &cursor, 3, permit_odd, NULL);
	while (cursor != 0);
	cr_assert_eq(count, 2);
	cr_assert_eq(expect("06000008 000c0004")->path.route[0], 2);
	cr_assert_eq(expect("06000008 000c0004")->path.route[0], 4);
	count = 0;
	do
		count += sctp_responder_list(script.responder, &cursor, list + count, 2);
	while (cursor != 0);
	cr_assert_eq(count, 3);
	for (size_t i = 0; i < count; i++)
		cr_assert_eq(list[i].path.remote.bytes[15], 2 * i + 1);
}

Test(responder, json)
{
	struct sctp_assoc_info info;
	uint32_t cursor = 0;
	const char *remote, *state;
	int ce, ect0, echoes, received, accepted, malformed;

	associate_hosts(1, 1);
	inject_data(ECN_CE, 100);
	inject_data(ECN_ECT0, 101);
	inject(0, "00");
	sctp_responder_list(script.responder, &cursor, &info, 1);
	json_t *row = sctp_assoc_info_json(&info, script.now_ns);
	json_t *totals = sctp_counters_json(sctp_responder_counters(script.responder));

	cr_assert_eq(json_unpack(row, "{ss ss s{si si} si}", "remote", &remote, "state", &state,
				 "received", "ce", &ce, "ect0", &ect0, "echoes_sent", &echoes),
		     0);
	cr_assert_str_eq(remote, "192.0.2.1");
	cr_assert_str_eq(state, "established");
	cr_assert(ce == 1 && ect0 == 1 && echoes == 2);
	cr_assert_eq(json_unpack(totals, "{si si s{si}}", "received", &received, "accepted",
				 &accepted, "dropped", "malformed", &malformed),
		     0);
	cr_assert(received == 5 && accepted == 4 && malformed == 1);
	json_decref(row);
	json_decref(totals);
}

Test(responder, churn_agrees_with_a_model)
{
	struct {
		uint32_t tag;
		int64_t heartbeat_ns;
	} peers[64] = {0};
	uint64_t seed = 1;

	start_responder(ARRAY_SIZE(peers), false);
	for (int step = 0; step < 1500; step++) {
		size_t i = random_below(&seed, ARRAY_SIZE(peers));
		int64_t earliest_ns = SCTP_NEVER;

		come_from(1 + i % 8);
		script.port = 1 + i / 8;
		script.tag = peers[i].tag;
		script.now_ns += NS_PER_MS;
		if (peers[i].tag != 0) {
			cr_assert_eq(inject(0, "06000004"), SCTP_ACCEPTED);
			peers[i].tag = 0;
		} else {
			associate(i % 2 ? "00050008 c0000201 00050008 c0000203" : "");
			peers[i].tag = script.tag;
			peers[i].heartbeat_ns = script.now_ns + SCTP_HEARTBEAT_NS;
		}
		for (i = 0; i < ARRAY_SIZE(peers); i++)
			if (peers[i].tag != 0)
				earliest_ns = MIN(earliest_ns, peers[i].heartbeat_ns);
		cr_assert_eq(sctp_responder_deadline(script.responder), earliest_ns);
	}
}
