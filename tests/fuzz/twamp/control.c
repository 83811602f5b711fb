/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Both TWAMP-Control state machines. The input is a script of steps for two connections of one
 * peer, so that honest steps can lead to any state, keyed ones too, before arbitrary octets arrive.
 */
#include <errno.h>
#include <stdlib.h>

#include "unit/twamp/rig.h"

struct script {
	const uint8_t *bytes;
	size_t length;
};

struct party {
	struct link link;
	struct twamp_controller controller;
	struct twamp_sid sids[4];
};

enum step {
	CONNECT,
	LOG_IN,
	REQUEST,
	START,
	STOP,
	RAW_TO_SERVER,
	SEALED_TO_SERVER,
	RAW_TO_CLIENT,
	SEALED_TO_CLIENT,
	REFLECT,
	WAIT,
	CHANGE_HOST,
	HANG_UP,
	STEPS,
};

static struct rig rig;
static struct cause cause;

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Past its end the script reads as zeros. */
static void
take(struct script *script, void *to, size_t length)
{
	size_t there = MIN(length, script->length);

	memset(to, 0, length);
	memcpy(to, script->bytes, there);
	script->bytes += there;
	script->length -= there;
}

static uint8_t
take_octet(struct script *script)
{
	uint8_t octet;

	take(script, &octet, 1);
	return octet;
}

static uint32_t
take_modes(struct script *script)
{
	uint8_t octet = take_octet(script);

	return 1 << (octet & 3) | (octet & 0x70) | (octet & 0x0c) << 6;
}

static void
disconnect(struct party *party)
{
	if (party->link.responder != NULL)
		twamp_responder_destroy(party->link.responder);
	party->link.responder = NULL;
}

static void
connect_afresh(struct party *party, struct script *script)
{
	struct twamp_login login = {take_modes(script), .user = RIG_USER,
				    .passphrase = &rig.user.passphrase};

	disconnect(party);
	link_open(&party->link, &rig, take_octet(script) & 1 ? "2001:db8::1" : "192.0.2.1");
	twamp_controller_init(&party->controller, &login, &(struct twamp_entropy){0}, &cause);
}

static void
command(struct party *party, enum step step, struct script *script)
{
	struct twamp_controller *controller = &party->controller;
	size_t slot = take_octet(script) % ARRAY_SIZE(party->sids);
	struct twamp_request request = {.receiver_port = slot, .padding_length = 100};

	if (controller->state != TWAMP_CONTROLLER_READY)
		return;
	if (step == REQUEST) {
		request.dscp = take_octet(script) % 64;
		request.reflect_length = take_octet(script);
		request.timeout_ns = take_octet(script) * NS_PER_S;
		twamp_controller_request(controller, &request);
	} else if (step == START) {
		twamp_controller_start(controller, party->sids, slot + 1);
	} else {
		twamp_controller_stop(controller, party->sids, slot + 1);
	}
	/* Now and then the client is left waiting, for a forged answer. */
	if (take_octet(script) < 200 && link_converse(&party->link, controller, &cause) == 0 &&
	    step == REQUEST)
		party->sids[slot] = controller->grant.sid;
}

static void
forge(struct party *party, enum step step, struct script *script)
{
	struct twamp_controller *controller = &party->controller;
	size_t length = take_octet(script);
	uint8_t bytes[UINT8_MAX];

	if (step == SEALED_TO_SERVER || step == SEALED_TO_CLIENT)
		length = (length % 7 + 2) * TWAMP_BLOCK_LEN;
	take(script, bytes, length);
	if (step == SEALED_TO_SERVER)
		twamp_stream_seal(&controller->stream, bytes, length);
	if (step == SEALED_TO_CLIENT)
		twamp_stream_seal(&party->link.responder->stream, bytes, length);
	if (step == RAW_TO_SERVER || step == SEALED_TO_SERVER) {
		link_feed(&party->link, bytes, length, take_octet(script) + 1);
		return;
	}
	for (size_t i = 0; i < length; i++)
		twamp_controller_receive(controller, &bytes[i], 1, &cause);
}

/* The buffer is exactly as long as the reply, so that the sanitizer sees any octet beyond. */
static void
reflect(struct script *script)
{
	const struct twamp_test *test = &rig.last_session.test;
	size_t length = take_octet(script), room = twamp_reply_length(test, length);
	uint8_t *packet = malloc(room);

	take(script, packet, length);
	if (take_octet(script) & 1 && length >= twamp_request_header_length(test->modes))
		twamp_request_build(test, packet, length, &(struct twamp_departure){0});
	if (twamp_request_open(test, packet, length) == TWAMP_TEST_OK) {
		twamp_reply_build(test, packet, length, &(struct twamp_arrival){0});
		twamp_reply_finish(test, packet, &(struct twamp_departure){0});

		enum twamp_test_status status = twamp_reply_open(test, packet, room);

		assert(status == TWAMP_TEST_OK && room <= length + TWAMP_REPLY_MAX_GROWTH);
	}
	free(packet);
}

static void
change_host(struct party *party, uint8_t bits)
{
	rig.denies = bits & 1;
	rig.policy.dscps = bits & 2 ? 1 : UINT64_MAX;
	rig.user.modes = bits & 4 ? TWAMP_MODE_MIXED : TWAMP_MODES_KEYED;
	rig.reserve_result = bits & 8 ? -EADDRINUSE : 0;
	rig.starts_until_failure = bits & 16 ? 1 : -1;
	rig.last_packet_ns = bits & 32 ? rig.now_ns : 0;
	party->link.blocked = bits & 64;
	twamp_responder_recheck(party->link.responder);
}

static void
play(struct party *party, enum step step, struct script *script)
{
	if (step == CONNECT || party->link.responder == NULL)
		connect_afresh(party, script);
	else if (step == LOG_IN)
		link_converse(&party->link, &party->controller, &cause);
	else if (step <= STOP)
		command(party, step, script);
	else if (step <= SEALED_TO_CLIENT)
		forge(party, step, script);
	else if (step == REFLECT)
		reflect(script);
	else if (step == WAIT)
		link_wait(&party->link, take_octet(script) * 5 * NS_PER_S);
	else if (step == CHANGE_HOST)
		change_host(party, take_octet(script));
	else
		twamp_responder_hang_up(party->link.responder);
}

/* Whatever has happened, silence must free everything. */
static void
fall_silent(struct party *party)
{
	if (party->link.responder == NULL)
		return;
	link_wait(&party->link, rig.service.settings.refwait_ns + rig.service.settings.servwait_ns);
	assert(twamp_responder_is_finished(party->link.responder));
	disconnect(party);
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct party parties[2];
	struct script script = {data, size};

	rig_init(&rig);
	rig.service.settings.max_peer_sessions = 6;
	memset(parties, 0, sizeof(parties));
	while (script.length > 0) {
		uint8_t octet = take_octet(&script);

		play(&parties[octet >> 7], (octet & 0x7f) % STEPS, &script);
		assert(rig.service.usage.sessions == (uint32_t)rig.reserved && rig.reserved <= 12);
	}
	fall_silent(&parties[0]);
	fall_silent(&parties[1]);
	assert(rig.reserved == 0 && rig.service.usage.connections == 0 &&
	       rig.service.peers == NULL);
	return 0;
}
