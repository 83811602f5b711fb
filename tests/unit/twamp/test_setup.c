/* SPDX-License-Identifier: BSD-3-Clause */
/* Connection set-up, limits and changes of policy. */
#include "dialogue.h"

TestSuite(setup, .init = set_up, .fini = tear_down);

static void
choose(struct link *link, uint32_t mode, const char *user)
{
	struct twamp_setup_response response = {0};

	store_be32(response.mode, mode);
	memcpy(response.key_id, user, strlen(user));
	link->sent_length = 0;
	twamp_responder_receive(link->responder, (uint8_t *)&response, sizeof(response));
}

Test(setup, every_combination_of_modes_runs_a_session)
{
	for (uint32_t modes = 1; modes <= TWAMP_MODES_ALL; modes++) {
		if (modes & ~TWAMP_MODES_ALL ||
		    __builtin_popcount(modes & TWAMP_MODES_SECURITY) != 1)
			continue;
		request.dscp = modes % 64;
		request.reflect_length = 36;
		run_session(modes);
		cr_assert_eq(rig.running, 1);
		cr_assert_eq(rig.last_session.tag, 7);
		cr_assert(rig.last_session.test.modes == modes &&
			  rig.last_session.test.dscp == request.dscp);
		cr_assert_arr_eq(&rig.last_session.test.cipher, &controller.grant.test.cipher,
				 sizeof(struct twamp_cipher));
		cr_assert_eq(stop(), 0);
		link_wait(&wire, request.timeout_ns);
		cr_assert_eq(rig.reserved, 0);
	}
	cr_assert_eq(rig.service.counters[TWAMP_SESSIONS_STARTED], 4 * 32);
	cr_assert_eq(rig.log_lines, 0, "%s", rig.last_line.text);
}

Test(setup, greeting_and_server_start)
{
	reconnect();
	assert_hex(wire.sent, "000000000000000000000000 0000037f");
	assert_hex(wire.sent + 48, "00000400 000000000000000000000000");
	choose(&wire, 0x80000081, "");
	cr_assert_eq(wire.responder->modes, TWAMP_MODE_OPEN, "unknown bits are ignored");
	cr_assert(wire.sent_length == 48 && bytes_are_zero(wire.sent, 32));
	assert_hex(wire.sent + 32, "e8fe6f80 80000000 0000000000000000");
}

Test(setup, a_mode_that_was_not_offered_is_refused)
{
	static const uint32_t wrong[] = {3, 4, 256, 513, 0x80};

	rig.policy.modes = 3 | 256;
	for (size_t i = 0; i < ARRAY_SIZE(wrong); i++) {
		reconnect();
		choose(&wire, wrong[i], "");
		cr_assert(is_closed() && wire.sent[15] == TWAMP_ACCEPT_UNSUPPORTED);
	}
	assert_reported(TWAMP_MODE_REFUSED, "only modes of open,authenticated,dscp-ecn");
	cr_assert_eq(log_in(TWAMP_MODE_OPEN | TWAMP_MODE_PTP), -ENOTSUP);
	assert_says(cause, "does not offer ptp");
	assert_reported(TWAMP_MODE_DECLINED, "wants none");
	cr_assert(log_in(TWAMP_MODES_SECURITY) == 0 &&
		  controller.modes == TWAMP_MODE_AUTHENTICATED);
}

Test(setup, users_are_held_to_their_passphrase_and_modes)
{
	rig.user.modes = TWAMP_MODE_ENCRYPTED;
	cr_assert_eq(log_in(TWAMP_MODE_MIXED), -EACCES);
	assert_reported(TWAMP_MODE_REFUSED, "user 'tester' may not use mixed mode");
	rig.user.passphrase.text[0]++;
	cr_assert_eq(log_in(TWAMP_MODE_ENCRYPTED), -EACCES);
	assert_reported(TWAMP_AUTH_FAILED, "192.0.2.1 port 40000: refused: wrong passphrase");
	cr_assert(is_closed());
}

Test(setup, an_unknown_user_fails_even_with_the_key_of_the_empty_passphrase)
{
	struct twamp_login login = {TWAMP_MODE_MIXED, .user = "a\n\xff%s",
				    .passphrase = &(struct twamp_passphrase){""}};

	reconnect();
	cr_assert_eq(twamp_controller_init(&controller, &login, &(struct twamp_entropy){0}, &cause),
		     0);
	cr_assert_eq(link_converse(&wire, &controller, &cause), -EACCES);
	assert_reported(TWAMP_AUTH_FAILED, "no user 'a??%s'");
}

static bool
is_admitted(struct link *link, const char *peer)
{
	link_open(link, &rig, peer);
	cr_assert_eq(link->responder == NULL, load_be32(link->sent + 12) == 0);
	return link->responder != NULL;
}

Test(setup, connections_are_limited_by_policy_by_peer_and_overall)
{
	static struct link links[3];

	rig.denies = true;
	cr_assert_eq(log_in(TWAMP_MODE_OPEN), -EPERM);
	assert_reported(TWAMP_PEER_DENIED, "peer policy");
	rig.denies = false;
	rig.service.settings.max_connections = 2;
	rig.service.settings.max_peer_connections = 1;
	cr_assert(is_admitted(&links[0], "192.0.2.1") && !is_admitted(&links[1], "192.0.2.1"));
	assert_reported(TWAMP_CONNECTION_LIMIT, "this peer is at its limit of 1");
	cr_assert(is_admitted(&links[1], "192.0.2.3") && !is_admitted(&links[2], "192.0.2.4"));
	assert_says(rig.last_line, "the server is at its limit of 2");
	twamp_responder_destroy(links[0].responder);
	cr_assert(is_admitted(&wire, "192.0.2.1"));
	twamp_responder_destroy(links[1].responder);
}

Test(setup, a_64_is_one_peer_and_a_full_server_displaces_the_peer_that_has_most)
{
	static struct link links[9];
	char address[32];

	rig.service.settings.max_connections = 8;
	rig.service.settings.max_peer_connections = 6;
	for (int i = 0; i <= 6; i++) {
		snprintf(address, sizeof(address), "2001:db8:1::%d", i + 1);
		cr_assert_eq(is_admitted(&links[i], address), i < 6);
	}
	cr_assert(is_admitted(&links[6], "192.0.2.3") && is_admitted(&links[7], "192.0.2.3"));
	run_session(TWAMP_MODE_OPEN);
	assert_reported(TWAMP_DISPLACED, "this peer has 6 connections");
	cr_assert(links[0].responder->state == TWAMP_RESPONDER_CLOSED && links[0].woken);
	cr_assert_not(is_admitted(&links[8], "2001:db8:1::1"));
	cr_assert(rig.service.counters[TWAMP_DISPLACED] == 1 && !is_closed());
	for (int i = 0; i < 8; i++)
		twamp_responder_destroy(links[i].responder);
}

Test(setup, a_greedy_peers_busy_connection_goes_before_a_modest_peers_idle_one)
{
	static struct link links[9];

	rig.service.settings.max_connections = 8;
	for (int i = 0; i < 3; i++)
		cr_assert(is_admitted(&links[i], "192.0.2.3"));
	for (int i = 3; i < 8; i++) {
		link_open(&links[i], &rig, "192.0.2.1");
		cr_assert_eq(link_log_in(&links[i], &controller, TWAMP_MODE_OPEN, &cause), 0);
		twamp_controller_request(&controller, &request);
		link_converse(&links[i], &controller, &cause);
		cr_assert_eq(controller.stream.message.accept_session.accept, 0);
	}
	cr_assert(is_admitted(&links[8], "192.0.2.4"));
	for (int i = 0; i < 9; i++)
		cr_expect_eq(links[i].responder->state == TWAMP_RESPONDER_CLOSED, i == 3, "%d", i);
	for (int i = 0; i < 9; i++)
		twamp_responder_destroy(links[i].responder);
}

Test(setup, the_last_sessions_are_kept_for_other_peers_and_for_users)
{
	static struct link links[8];
	uint32_t taken[8] = {0};
	char address[32];

	rig.service.settings.max_sessions = 160;
	for (int i = 0; i < 8; i++) {
		snprintf(address, sizeof(address), "192.0.2.%d", 10 + i);
		link_open(&links[i], &rig, address);
		cr_assert_eq(link_log_in(&links[i], &controller, TWAMP_MODE_OPEN, &cause), 0);
		do {
			twamp_controller_request(&controller, &request);
			link_converse(&links[i], &controller, &cause);
		} while (controller.stream.message.accept_session.accept == 0 && ++taken[i]);
	}
	cr_assert(taken[0] < 150 && taken[1] > 0, "%u, %u", taken[0], taken[1]);
	cr_assert_eq(rig.service.usage.sessions, 150);
	run_session(TWAMP_MODE_AUTHENTICATED);
	for (int i = 0; i < 8; i++)
		twamp_responder_destroy(links[i].responder);
}

Test(setup, one_peer_gets_half_of_the_derivation_queue)
{
	static struct link links[6];

	rig.service.settings.max_derivations = 8;
	for (uint32_t i = 0; i < 6; i++) {
		link_open(&links[i], &rig, i < 5 ? "192.0.2.1" : "192.0.2.9");
		choose(&links[i], TWAMP_MODE_MIXED, RIG_USER);
		cr_assert_eq(links[i].deriving, i != 4);
		cr_assert_eq(links[i].rank, i < 4 ? i : 0);
	}
	cr_assert_eq(links[4].sent[15], TWAMP_ACCEPT_TEMPORARY_LIMIT);
	assert_reported(TWAMP_DERIVATION_LIMIT, "4 of them for this peer");
	for (size_t i = 0; i < 6; i++)
		twamp_responder_destroy(links[i].responder);
}

Test(setup, a_trickle_does_not_extend_the_set_up_time)
{
	reconnect();
	for (int i = 0; i < 60; i++) {
		cr_assert(!is_closed());
		link_feed(&wire, "", 1, 1);
		link_wait(&wire, NS_PER_S);
	}
	cr_assert(twamp_responder_is_finished(wire.responder));
	assert_reported(TWAMP_SETUP_EXPIRED, "not set up within");
}

Test(setup, the_log_is_limited_for_each_reason)
{
	rig.denies = true;
	for (int i = 0; i < 1000; i++)
		reconnect();
	cr_assert_eq(rig.log_lines, 10);
	rig.now_ns += 5 * NS_PER_S;
	reconnect();
	assert_says(rig.last_line, "(and 990 more of peer_denied)");
	rig.denies = false;
	reconnect();
	link_feed(&wire, "GET /", 5, 5);
	twamp_responder_hang_up(wire.responder);
	assert_reported(TWAMP_TRUNCATED, "5 octets into a message");
}

static void
assert_revoked(const char *reason)
{
	twamp_responder_recheck(wire.responder);
	cr_assert(twamp_responder_is_finished(wire.responder) && rig.reserved == 0);
	assert_reported(TWAMP_REVOKED, reason);
	hang_up();
	set_up();
	run_session(TWAMP_MODE_ENCRYPTED);
}

Test(setup, a_recheck_ends_only_what_is_now_forbidden)
{
	run_session(TWAMP_MODE_ENCRYPTED);
	request.dscp = 46;
	cr_assert(ask() == 0 && start() == 0);
	twamp_responder_recheck(wire.responder);
	cr_assert_eq(rig.running, 2);
	rig.policy.dscps = 1;
	twamp_responder_recheck(wire.responder);
	cr_assert(rig.running == 1 && !is_closed());
	assert_reported(TWAMP_REVOKED, "no longer allows DSCP 46");

	rig.denies = true;
	assert_revoked("peer policy");
	rig.user.passphrase.text[3]++;
	assert_revoked("user was changed");
	rig.user.modes = TWAMP_MODE_MIXED;
	assert_revoked("user was changed");
	rig.user.modes = 0;
	assert_revoked("user was changed or removed");
	rig.service.settings.modes = TWAMP_MODE_OPEN;
	assert_revoked("no longer offered");
}

static int
hear_greeting(size_t offset, const char *hex)
{
	reconnect();
	from_hex(wire.sent + offset, hex);
	return link_log_in(&wire, &controller, TWAMP_MODE_ENCRYPTED, &cause);
}

Test(setup, the_client_refuses_a_strange_greeting)
{
	cr_assert_eq(hear_greeting(48, "00010000"), -EPROTO);
	assert_says(cause, "65536 rounds");
	cr_assert_eq(hear_greeting(48, "00000200"), -EPROTO);
	reconnect();
	memset(wire.sent, 'w', 64);
	cr_assert_eq(link_log_in(&wire, &controller, TWAMP_MODE_OPEN, &cause), -EPROTO);
	assert_says(cause, "not TWAMP's");
}
