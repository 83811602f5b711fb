/* SPDX-License-Identifier: BSD-3-Clause */
/* Requests, commands and timers. */
#include "dialogue.h"

#define WAIT_NS (900 * NS_PER_S)

TestSuite(sessions, .init = set_up, .fini = tear_down);

Test(sessions, request_and_answer_on_the_wire)
{
	cr_assert_eq(log_in(TWAMP_MODE_OPEN | TWAMP_MODE_REFLECT_OCTETS), 0);
	request.receiver_port = 0;
	request.dscp = 46;
	request.start_utc_ns = RIG_UTC_NS;
	request.timeout_ns = 2250 * NS_PER_MS;
	request.octets_to_reflect = 0xabcd;
	request.reflect_length = 8;
	twamp_controller_request(&controller, &request);
	assert_hex(controller.out.bytes,
		   "05040000 00000000 00000000 1388 0000 c0000201 000000000000000000000000"
		   "c0000202 000000000000000000000000 00000000000000000000000000000000 00000064"
		   "e8fe6f8080000000 0000000240000000 2e000000 abcd 0008 00000000");
	link_feed(&wire, controller.out.bytes, 112, 112);
	assert_hex(wire.sent, "00 00 4948 c0000202 e8fe6f8080000000");
	assert_hex(wire.sent + 20, "abcd 0000 0000000000000000 00000000000000000000000000000000");
}

Test(sessions, a_refusal_says_why_and_keeps_the_connection)
{
	static const struct {
		size_t offset;
		const char *hex, *reason;
	} cases[] = {
		{1, "05", "IPVN is 5"},
		{1, "06", "IPVN is 6, but the control connection is over IPv4"},
		{2, "01", "Conf-Sender"},
		{3, "80", "Conf-Receiver"},
		{64, "0000ffd6", "65494 octets of padding do not fit"},
		{64, "ffffffff", "do not fit"},
		{84, "6e000000", "PHB ID"},
		{84, "80000000", "is not a DSCP"},
		{84, "2e000001", "is not a DSCP"},
		{84, "2e000000", "DSCP 46, which the peer policy does not allow"},
		{90, "004a", "reflecting 74 octets needs 101 of padding, not 100"},
	};

	rig.policy.dscps = 1;
	cr_assert_eq(log_in(TWAMP_MODE_OPEN | TWAMP_MODE_REFLECT_OCTETS), 0);
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		cr_assert_eq(ask_with(cases[i].offset, cases[i].hex), TWAMP_ACCEPT_UNSUPPORTED);
		assert_says(rig.last_line, cases[i].reason);
		cr_assert_eq(controller.grant.port, 0);
	}
	cr_assert(ask_with(64, "0000ffd5") == 0 && ask_with(90, "0049") == 0 && rig.reserved == 2);
}

Test(sessions, replies_cannot_be_aimed_at_a_third_party)
{
	cr_assert_eq(log_in(TWAMP_MODE_OPEN), 0);
	request.sender = rig_address("198.51.100.1");
	cr_assert_eq(ask(), 0);
	cr_assert_str_eq(ip_format(&rig.last_session.sender).text, "192.0.2.1");
	assert_reported(TWAMP_ADDRESS_REPLACED, "Sender Address 198.51.100.1");
	request.receiver = rig_address("203.0.113.2");
	cr_assert_eq(ask(), 0);
	cr_assert_str_eq(ip_format(&rig.last_session.receiver).text, "192.0.2.2");
	rig.other_address = request.receiver;
	cr_assert_eq(ask(), 0);
	cr_assert_str_eq(ip_format(&rig.last_session.receiver).text, "203.0.113.2");
}

Test(sessions, sessions_are_limited)
{
	cr_assert_eq(log_in(TWAMP_MODE_OPEN), 0);
	rig.reserve_result = -EADDRINUSE;
	cr_assert_eq(ask(), TWAMP_ACCEPT_TEMPORARY_LIMIT);
	assert_reported(TWAMP_PORT_REFUSED, "the rig has no port");
	rig.reserve_result = 0;
	for (int i = 0; i < TWAMP_MAX_SIDS; i++)
		cr_assert_eq(ask(), 0);
	cr_assert_eq(ask(), TWAMP_ACCEPT_TEMPORARY_LIMIT);
	assert_reported(TWAMP_SESSION_LIMIT, "this connection is at its limit of 256");
	rig.service.settings.max_peer_sessions = 1;
	cr_assert(log_in(TWAMP_MODE_OPEN) == 0 && ask() == 0 &&
		  ask() == TWAMP_ACCEPT_TEMPORARY_LIMIT);
	assert_says(rig.last_line, "this peer is at its limit of 1");
	rig.service.settings.max_sessions = 0;
	cr_assert(log_in(TWAMP_MODE_OPEN) == 0 && ask() == TWAMP_ACCEPT_TEMPORARY_LIMIT);
	assert_says(rig.last_line, "the server is at its limit of 0");
}

Test(sessions, all_start_or_none)
{
	cr_assert(log_in(TWAMP_MODE_MIXED) == 0 && start() == -EPERM);
	assert_reported(TWAMP_START_FAILED, "no accepted session");
	cr_assert(ask() == 0 && ask() == 0 && ask() == 0);
	rig.starts_until_failure = 2;
	cr_assert(start() == -EPERM && rig.running == 0);
	assert_says(cause, "temporary resource limit (Accept 5)");
	cr_assert(start() == 0 && rig.running == 3);
}

Test(sessions, individual_control_acknowledges_by_accept_value)
{
	struct twamp_sid sids[4] = {0};

	cr_assert_eq(log_in(TWAMP_MODE_OPEN | TWAMP_MODE_INDIVIDUAL), 0);
	for (size_t i = 0; i < 3; i++) {
		cr_assert_eq(ask(), 0);
		sids[i] = controller.grant.sid;
	}
	rig.starts_until_failure = 1;
	twamp_controller_start(&controller, sids, 4);
	assert_hex(controller.out.bytes, "07 0000000000000000000000 00000004");
	cr_assert(link_converse(&wire, &controller, &cause) == -EPERM && rig.running == 2);
	assert_hex(wire.sent, "08 00 00000000000000000000 00000002");
	cr_assert(!memcmp(wire.sent + 16, &sids[0], 16) && !memcmp(wire.sent + 32, &sids[2], 16));
	assert_hex(wire.sent + 64, "08 01 00000000000000000000 00000001");
	assert_hex(wire.sent + 112, "08 05 00000000000000000000 00000001");
	cr_assert_arr_eq(wire.sent + 128, &sids[1], 16);

	twamp_controller_stop(&controller, sids, 1);
	assert_hex(controller.out.bytes, "09 0000000000000000000000 00000001");
	cr_assert_eq(link_converse(&wire, &controller, &cause), 0);
	assert_hex(wire.sent, "0a 00 00000000000000000000 00000001");
	link_wait(&wire, request.timeout_ns);
	cr_assert(rig.running == 1 && rig.reserved == 2);
}

Test(sessions, the_longest_list_of_sids)
{
	struct twamp_sid sids[TWAMP_MAX_SIDS];

	cr_assert_eq(log_in(TWAMP_MODE_ENCRYPTED | TWAMP_MODE_INDIVIDUAL), 0);
	for (size_t i = 0; i < TWAMP_MAX_SIDS; i++) {
		cr_assert_eq(ask(), 0);
		sids[i] = controller.grant.sid;
	}
	twamp_controller_start(&controller, sids, TWAMP_MAX_SIDS);
	cr_assert(link_converse(&wire, &controller, &cause) == 0 && rig.running == TWAMP_MAX_SIDS);
}

Test(sessions, an_unexpected_command_gets_accept_3)
{
	static const uint8_t cases[][2] = {{1, 0}, {1, 1},  {1, 4},  {1, 6},
					   {1, 7}, {17, 2}, {17, 3}, {17, 8}};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		cr_assert_eq(log_in(cases[i][0]), 0);
		link_feed(&wire, (uint8_t[16]){cases[i][1]}, 16, 16);
		cr_assert(is_closed() && wire.sent_length == 48 && wire.sent[0] == 3);
	}
	cr_assert_eq(log_in(17), 0);
	link_feed(&wire, (uint8_t[16]){7, [14] = 1, 1}, 16, 16);
	cr_assert(is_closed());
	assert_reported(TWAMP_BAD_COMMAND, "lists 257 sessions");
}

Test(sessions, no_altered_octet_is_obeyed_or_believed)
{
	for (size_t at = 0; at < sizeof(struct twamp_request_session); at++) {
		cr_assert_eq(log_in(TWAMP_MODE_MIXED), 0);
		twamp_controller_request(&controller, &request);
		controller.out.bytes[at] ^= 0x10;
		link_feed(&wire, controller.out.bytes, controller.out_length, 7);
		cr_assert(is_closed() && rig.service.counters[TWAMP_SESSIONS_ACCEPTED] == 0);
	}
	for (size_t at = 0; at < sizeof(struct twamp_accept_session); at++) {
		cr_assert_eq(log_in(TWAMP_MODE_MIXED), 0);
		twamp_controller_request(&controller, &request);
		link_feed(&wire, controller.out.bytes, controller.out_length, 7);
		wire.sent[at] ^= 0x10;
		cr_assert_eq(twamp_controller_receive(&controller, wire.sent, 48, &cause), -EPROTO);
	}
}

Test(sessions, a_client_that_takes_no_answer_is_closed)
{
	cr_assert_eq(log_in(TWAMP_MODE_OPEN), 0);
	wire.blocked = true;
	ask_with(0, "05");
	cr_assert(twamp_responder_is_finished(wire.responder));
	assert_reported(TWAMP_SEND_FAILED, "not taking");
}

static void
assert_ends_after(int64_t ns)
{
	link_wait(&wire, ns - 1);
	cr_assert_eq(rig.running, 1);
	link_wait(&wire, 1);
	cr_assert_eq(rig.reserved, 0);
}

Test(sessions, timeout_follows_a_stop_or_a_lost_connection)
{
	run_session(TWAMP_MODE_OPEN);
	cr_assert_eq(stop(), 0);
	assert_ends_after(request.timeout_ns);

	run_session(TWAMP_MODE_OPEN);
	cr_assert_eq(ask(), 0);
	twamp_responder_hang_up(wire.responder);
	cr_assert(rig.reserved == 1 && rig.service.usage.connections == 0);
	assert_ends_after(request.timeout_ns);
	cr_assert(twamp_responder_is_finished(wire.responder));

	cr_assert(log_in(TWAMP_MODE_OPEN) == 0 && ask_with(76, "ffffffffffffffff") == 0);
	cr_assert(start() == 0 && stop() == 0);
	assert_ends_after(WAIT_NS);
}

Test(sessions, refwait_then_servwait)
{
	run_session(TWAMP_MODE_OPEN);
	for (int i = 0; i < 10; i++) {
		link_wait(&wire, WAIT_NS - 1);
		rig.last_packet_ns = rig.now_ns;
	}
	assert_ends_after(WAIT_NS);
	assert_reported(TWAMP_REFWAIT_EXPIRED, "REFWAIT");
	link_wait(&wire, WAIT_NS - 1);
	cr_assert_eq(ask(), 0);
	link_wait(&wire, WAIT_NS - 1);
	cr_assert(!is_closed());
	link_wait(&wire, 1);
	cr_assert(twamp_responder_is_finished(wire.responder));
	assert_reported(TWAMP_SERVWAIT_EXPIRED, "SERVWAIT");
}

Test(sessions, a_rerun_takes_over_the_ports_of_its_stopped_session)
{
	static struct link first;

	link_open(&first, &rig, "192.0.2.1");
	cr_assert_eq(link_log_in(&first, &controller, TWAMP_MODE_OPEN, &cause), 0);
	twamp_controller_request(&controller, &request);
	cr_assert_eq(link_converse(&first, &controller, &cause), 0);
	twamp_controller_start(&controller, &controller.grant.sid, 1);
	cr_assert_eq(link_converse(&first, &controller, &cause), 0);
	cr_assert(log_in(TWAMP_MODE_OPEN) == 0 && ask() == 0 && rig.running == 1, "it still runs");
	twamp_responder_hang_up(first.responder);
	cr_assert(ask_with(12, "1389") == 0 && rig.running == 1, "another sender port");
	cr_assert(ask() == 0 && rig.running == 0);
	cr_assert(first.woken && twamp_responder_is_finished(first.responder));
	twamp_responder_destroy(first.responder);
}

/* RFC 4656, section 3.8. */
Test(sessions, the_client_heeds_a_stop_from_the_server_and_nothing_else)
{
	for (uint8_t command = 0; command < 4; command++) {
		const uint8_t message[32] = {command, TWAMP_ACCEPT_INTERNAL_ERROR, [7] = 1};
		int rc = 0;

		cr_assert_eq(log_in(TWAMP_MODE_OPEN), 0);
		for (size_t i = 0; i < sizeof(message) && rc == 0; i++)
			rc = twamp_controller_receive_unasked(&controller, &message[i], 1, &cause);
		cr_assert_eq(rc, command == 3 ? -ECONNABORTED : 0);
	}
	assert_says(cause, "stopped the session (Accept 2)");
}
