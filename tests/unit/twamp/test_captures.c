/* SPDX-License-Identifier: BSD-3-Clause */
/* Other programs' traffic, replayed against both state machines and the packet code. */
#include <criterion/criterion.h>
#include <errno.h>

#include "rig.h"
#include "support/capture.h"

#define PACKETS 5
#define SETUP_LEN sizeof(struct twamp_setup_response)
#define ANSWERS_AT (sizeof(struct twamp_greeting) + sizeof(struct twamp_server_start))

struct octets {
	size_t length;
	uint8_t bytes[512];
	uint8_t ttl, tos;
};

/* Index 0 is from the client, 1 from the server. */
static struct recording {
	struct octets control[2];
	struct octets packets[2][PACKETS];
	size_t packet_count[2];
	bool v4;
} tape;

static struct rig rig;
static struct link wire;
static struct twamp_controller controller;
static struct cause cause;

static void
load(const char *name)
{
	static struct capture capture;
	const struct frame *frame = &capture.frame;

	tape = (struct recording){0};
	for (capture_open(&capture, name); capture_next(&capture);) {
		if (capture.status != FRAME_OK)
			continue;

		size_t side = frame->envelope.src_mac[5] - 1;
		bool tcp = frame->envelope.protocol == IPPROTO_TCP;
		size_t header = tcp ? (frame->l4[12] >> 4) * 4 : UDP_HEADER_LEN;

		cr_assert(tcp || tape.packet_count[side] < PACKETS);

		struct octets *to =
			tcp ? &tape.control[side] : &tape.packets[side][tape.packet_count[side]++];

		cr_assert_leq(to->length + frame->l4_length - header, sizeof(to->bytes));
		memcpy(to->bytes + to->length, frame->l4 + header, frame->l4_length - header);
		to->length += frame->l4_length - header;
		to->ttl = frame->envelope.ttl;
		to->tos = frame->envelope.tos;
		tape.v4 = ip_is_v4(&frame->envelope.src);
	}
}

/* Our server then has the challenge that the captured client answered. */
static void
greet_as_captured(void)
{
	const struct twamp_greeting *greeting = (const void *)tape.control[1].bytes;

	rig_init(&rig);
	rig.service.settings.kdf_count = load_be32(greeting->count);
	rig.scripted_random = greeting->challenge;
	rig.scripted_length = sizeof(greeting->challenge) + sizeof(greeting->salt);
	link_open(&wire, &rig, tape.v4 ? "192.0.2.1" : "2001:db8::1");
}

static const struct client {
	const char *file;
	uint32_t modes;
	uint8_t dscp;
	uint16_t reflect_length;
	uint64_t wrong_counts;
} clients[] = {
	{"twping-open-v4.pcap", 1, 0, 0, 0},
	{"twping-auth-v4.pcap", 2, 0, 0, 0},
	{"twping-encrypted-v4.pcap", 4, 0, 0, 0},
	{"twping-mixed-v4.pcap", 8, 0, 0, 0},
	{"twping-open-v6-dscp46.pcap", 1, 46, 0, 0},
	{"twping-open-v4-pad0-zeroaddr.pcap", 1, 0, 0, 0},
	{"twping-open-v4-pad2000-fragments.pcap", 1, 0, 0, 0},
	{"twampy-controller-twampd-v4.pcap", 1, 0, 0, 1},
	{"tcaine-twampd-v4.pcap", 1, 0, 0, 1},
	{"emirica-open-v4.pcap", 1, 0, 0, 0},
	{"emirica-dscpecn-v4.pcap", 257, 46, 0, 0},
	{"emirica-reflect-octets-v4.pcap", 33, 0, 2, 0},
	{"emirica-reflect-symmetric-v4.pcap", 97, 0, 2, 0},
};

static void
replay_client(const struct client *client)
{
	load(client->file);
	greet_as_captured();
	link_feed(&wire, tape.control[0].bytes, tape.control[0].length, SIZE_MAX);
}

Test(captures, every_client_gets_its_session)
{
	const struct twamp_session *session = &rig.last_session;

	for (const struct client *at = clients; at < clients + ARRAY_SIZE(clients); at++) {
		replay_client(at);
		cr_assert_eq(rig.running, 1, "%s: %s", at->file, rig.last_line.text);
		cr_assert_eq(wire.sent_length, tape.control[1].length, "%s", at->file);
		cr_assert_eq(session->test.modes, at->modes);
		cr_assert_eq(session->test.dscp, at->dscp);
		cr_assert_eq(session->test.reflect_length, at->reflect_length);
		cr_assert_str_eq(ip_format(&session->sender).text,
				 tape.v4 ? "192.0.2.1" : "2001:db8::1");
		cr_assert_str_eq(ip_format(&session->receiver).text,
				 tape.v4 ? "192.0.2.2" : "2001:db8::2");
		cr_assert_eq(rig.service.counters[TWAMP_WRONG_STOP_COUNT], at->wrong_counts);
		cr_assert_eq((uint64_t)rig.log_lines, at->wrong_counts, "%s", rig.last_line.text);
		link_wait(&wire, 11 * NS_PER_S);
		cr_assert_eq(rig.reserved, 0, "%s was not stopped", at->file);
		twamp_responder_destroy(wire.responder);
	}
}

Test(captures, a_stream_may_be_split_at_every_octet)
{
	static struct link whole;
	const struct octets *input = &tape.control[0];

	for (const struct client *at = clients; at < clients + ARRAY_SIZE(clients); at++) {
		replay_client(at);
		whole = wire;
		twamp_responder_destroy(wire.responder);
		/* A cut at 0 stands for a cut at every octet. */
		for (size_t cut = 0; cut < input->length; cut++) {
			greet_as_captured();
			link_feed(&wire, input->bytes, cut, SIZE_MAX);
			link_feed(&wire, input->bytes + cut, input->length - cut,
				  cut == 0 ? 1 : SIZE_MAX);
			cr_assert(rig.running == 1 && wire.sent_length == whole.sent_length &&
					  memcmp(wire.sent, whole.sent, whole.sent_length) == 0,
				  "%s, cut at %zu", at->file, cut);
			twamp_responder_destroy(wire.responder);
		}
	}
}

static void
assert_refused_as_captured(const char *file, const char *reason)
{
	replay_client(&(struct client){.file = file});
	cr_assert_eq(wire.sent_length, tape.control[1].length);
	cr_assert_arr_eq(wire.sent + wire.sent_length - 48,
			 tape.control[1].bytes + wire.sent_length - 48, 16);
	cr_assert_not_null(strstr(rig.last_line.text, reason), "%s", rig.last_line.text);
	cr_assert_eq(rig.reserved, 0);
	twamp_responder_destroy(wire.responder);
}

Test(captures, refusals_match_twampd)
{
	assert_refused_as_captured("tcaine-twampd-v4-refused.pcap",
				   "Type-P 0x000000b8 has its value in the last octet");
	assert_refused_as_captured("twping-auth-v4-wrong-passphrase.pcap",
				   "wrong passphrase for user 'tester'");
}

static void
hear(size_t *heard)
{
	while (twamp_controller_wants(&controller) > 0) {
		cr_assert_lt(*heard, tape.control[1].length);
		cr_assert_eq(twamp_controller_receive(
				     &controller, &tape.control[1].bytes[(*heard)++], 1, &cause),
			     0, "%s", cause.text);
	}
}

/* Our controller takes the captured client's keys and place, and hears the captured server. */
static void
replay_server(const char *file, const struct twamp_request *request)
{
	load(file);

	const struct twamp_greeting *greeting = (const void *)tape.control[1].bytes;
	const struct twamp_setup_response *setup = (const void *)tape.control[0].bytes;
	struct twamp_derivation derivation = {{RIG_PASSPHRASE},
					      .count = load_be32(greeting->count)};
	struct twamp_login login = {load_be32(setup->mode), .user = RIG_USER,
				    .passphrase = &derivation.passphrase};
	struct twamp_token token = setup->token;
	uint8_t key[TWAMP_AES_KEY_LEN];
	size_t heard = 0;

	memcpy(derivation.salt, greeting->salt, TWAMP_SALT_LEN);
	cr_assert_eq(twamp_derive_key(&derivation, key), 0);
	crypto_aes_decrypt_once(key, &token, sizeof(token));

	struct twamp_entropy entropy = {.keys = token.keys};

	memcpy(entropy.client_iv, setup->client_iv, TWAMP_BLOCK_LEN);
	cr_assert_eq(twamp_controller_init(&controller, &login, &entropy, &cause), 0);
	hear(&heard);
	if (controller.state == TWAMP_CONTROLLER_NEEDS_KEY) {
		cr_assert_arr_eq(&controller.derivation, &derivation, sizeof(derivation));
		twamp_controller_derived(&controller, key);
		hear(&heard);
	}
	cr_assert_arr_eq(controller.out.bytes, setup, SETUP_LEN, "%s", file);
	twamp_controller_request(&controller, request);
	hear(&heard);
	twamp_controller_start(&controller, &controller.grant.sid, 1);
	hear(&heard);
	cr_assert_eq(heard, tape.control[1].length);
}

static struct twamp_departure
departure_of(const struct twamp_test *test, const uint8_t *opened)
{
	const struct stamp_layout *layout = twamp_test_layout(test);

	return (struct twamp_departure){load_be32(opened), load_be64(opened + layout->timestamp),
					load_be16(opened + layout->error_estimate)};
}

/* Given their clock readings, our request and our reply must be theirs, octet for octet. */
static void
assert_same_packets(const struct twamp_test *test, uint32_t index)
{
	const struct octets *their_request = &tape.packets[0][index],
			    *their_reply = &tape.packets[1][index];
	struct octets request = *their_request, reply = *their_reply;

	cr_assert_eq(twamp_request_open(test, request.bytes, request.length), TWAMP_TEST_OK);
	cr_assert_eq(twamp_reply_open(test, reply.bytes, reply.length), TWAMP_TEST_OK);

	struct twamp_departure sent = departure_of(test, request.bytes),
			       returned = departure_of(test, reply.bytes);
	struct twamp_arrival arrival = {
		load_be64(reply.bytes + twamp_test_layout(test)->receive_timestamp), request.ttl,
		request.tos};
	struct octets rebuilt = request;

	cr_assert_eq(sent.sequence, index);
	twamp_request_build(test, rebuilt.bytes, rebuilt.length, &sent);
	cr_assert_arr_eq(rebuilt.bytes, their_request->bytes, their_request->length);
	cr_assert_eq(twamp_reply_build(test, request.bytes, request.length, &arrival),
		     their_reply->length);
	twamp_reply_finish(test, request.bytes, &returned);
	cr_assert_arr_eq(request.bytes, their_reply->bytes, their_reply->length);
}

Test(captures, test_packets_decrypt_verify_and_rebuild_exactly)
{
	static const char *const files[] = {
		"twping-open-v4.pcap",
		"twping-auth-v4.pcap",
		"twping-encrypted-v4.pcap",
		"twping-mixed-v4.pcap",
		"twping-open-v4-pad0-zeroaddr.pcap",
		"emirica-dscpecn-v4.pcap",
	};

	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		replay_server(files[i], &(struct twamp_request){0});
		cr_assert_eq(tape.packet_count[1], PACKETS, "%s", files[i]);
		for (uint32_t index = 0; index < PACKETS; index++)
			assert_same_packets(&controller.grant.test, index);
	}
}

Test(captures, server_octets_start_the_padding_and_come_back)
{
	static const struct {
		const char *file;
		uint16_t ours, servers;
	} cases[] = {
		{"emirica-reflect-octets-v4.pcap", 0x1357, 0x5678},
		{"emirica-reflect-symmetric-v4.pcap", 0xabcd, 0x1234},
	};
	const struct twamp_test *test = &controller.grant.test;
	const struct octets *theirs = &tape.packets[0][0];

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		uint8_t packet[sizeof(theirs->bytes)] = {0};

		replay_server(cases[i].file,
			      &(struct twamp_request){.octets_to_reflect = cases[i].ours,
						      .reflect_length = 2});

		struct twamp_departure sent = departure_of(test, theirs->bytes);

		twamp_request_build(test, packet, theirs->length, &sent);
		cr_assert_arr_eq(packet, theirs->bytes, theirs->length);
		twamp_reply_build(test, packet, theirs->length, &(struct twamp_arrival){0});
		cr_assert_eq(load_be16(packet + 41), cases[i].servers);

		replay_client(&(struct client){.file = cases[i].file});
		cr_assert_eq(load_be16(wire.sent + ANSWERS_AT + 20), cases[i].ours);
		twamp_responder_destroy(wire.responder);
	}
}
