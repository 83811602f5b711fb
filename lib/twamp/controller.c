/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/controller.h"

#include <errno.h>

/* A reserved Accept value is read as 1, a failure with no reason (RFC 4656, section 3.3). */
static const char *
explain_accept(uint8_t accept)
{
	static const char *const texts[TWAMP_ACCEPT_VALUES] = {
		[TWAMP_ACCEPT_FAILURE] = "no reason given",
		[TWAMP_ACCEPT_INTERNAL_ERROR] = "internal error",
		[TWAMP_ACCEPT_UNSUPPORTED] = "some aspect of the request is not supported",
		[TWAMP_ACCEPT_PERMANENT_LIMIT] = "permanent resource limit",
		[TWAMP_ACCEPT_TEMPORARY_LIMIT] = "temporary resource limit",
	};

	return texts[accept < TWAMP_ACCEPT_VALUES ? accept : TWAMP_ACCEPT_FAILURE];
}

static int
refused(struct twamp_controller *controller, const char *what, uint8_t accept, struct cause *cause)
{
	controller->refusal = accept;
	return cause_set(cause, EPERM, "the server refused %s: %s (Accept %u)", what,
			 explain_accept(accept), accept);
}

static void
await(struct twamp_controller *controller, enum twamp_controller_state state, size_t length)
{
	controller->state = state;
	twamp_stream_expect(&controller->stream, length);
}

int
twamp_controller_init(struct twamp_controller *controller, const struct twamp_login *login,
		      const struct twamp_entropy *entropy, struct cause *cause)
{
	*controller = (struct twamp_controller){
		.state = TWAMP_CONTROLLER_FAILED,
		.login.modes = login->modes & TWAMP_MODES_ALL,
		.login.optional_modes = login->optional_modes & TWAMP_MODES_EXTENSIONS,
		.login.max_count =
			login->max_count != 0 ? login->max_count : TWAMP_DEFAULT_MAX_COUNT,
		.entropy = *entropy,
	};
	if (!(login->modes & TWAMP_MODES_SECURITY))
		return cause_set(cause, EINVAL, "no security mode was chosen");
	if (login->modes & TWAMP_MODES_KEYED) {
		if (login->user == NULL || login->passphrase == NULL)
			return cause_set(cause, EINVAL, "%s mode needs a user and a passphrase",
					 twamp_modes_format(login->modes & TWAMP_MODES_KEYED).text);
		if (twamp_user_name_check(login->user, cause) < 0)
			return -EINVAL;
		memcpy(controller->user, login->user, strlen(login->user) + 1);
		controller->derivation.passphrase = *login->passphrase;
	}
	await(controller, TWAMP_CONTROLLER_AWAITS_GREETING, sizeof(struct twamp_greeting));
	return 0;
}

static uint32_t
strongest(uint32_t modes)
{
	static const uint32_t order[] = {TWAMP_MODE_ENCRYPTED, TWAMP_MODE_AUTHENTICATED,
					 TWAMP_MODE_MIXED, TWAMP_MODE_OPEN};

	for (size_t i = 0; i < ARRAY_SIZE(order); i++)
		if (modes & order[i])
			return order[i];
	return 0;
}

static struct twamp_setup_response *
write_setup_response(struct twamp_controller *controller)
{
	struct twamp_setup_response *response = &controller->out.setup_response;

	*response = (struct twamp_setup_response){0};
	store_be32(response->mode, controller->modes);
	controller->out_length = sizeof(*response);
	await(controller, TWAMP_CONTROLLER_AWAITS_SERVER_START, sizeof(struct twamp_server_start));
	return response;
}

static int
choose_modes(struct twamp_controller *controller, struct cause *cause)
{
	const struct twamp_login *login = &controller->login;
	uint32_t offered = controller->offered_modes, security = strongest(login->modes & offered);
	uint32_t lacking = login->modes & (security == 0 ? TWAMP_MODES_SECURITY
							 : TWAMP_MODES_EXTENSIONS & ~offered);

	if (offered == 0)
		return cause_set(cause, EPERM,
				 "the server offers no mode: it refuses this address or is full");
	if (lacking != 0) {
		write_setup_response(controller); /* Mode 0 tells the server that we give up */
		return cause_set(cause, ENOTSUP, "the server does not offer %s; it offers %s",
				 twamp_modes_format(lacking).text,
				 twamp_modes_format(offered).text);
	}
	controller->modes = security | ((login->modes | login->optional_modes) &
					TWAMP_MODES_EXTENSIONS & offered);
	return 0;
}

static int
handle_greeting(struct twamp_controller *controller, struct cause *cause)
{
	const struct twamp_greeting *greeting = &controller->stream.message.greeting;
	uint32_t count = load_be32(greeting->count);

	controller->offered_modes = load_be32(greeting->modes);
	/*
	 * The upper 16 bits of Modes are unassigned. If some are set and the MBZ field is not zero
	 * either, this is probably the text banner of another protocol.
	 */
	if (controller->offered_modes > UINT16_MAX &&
	    !bytes_are_zero(greeting->mbz, sizeof(greeting->mbz)))
		return cause_set(cause, EPROTO, "the server's greeting is not TWAMP's");

	int rc = choose_modes(controller, cause);

	if (rc < 0)
		return rc;
	if (!(controller->modes & TWAMP_MODES_KEYED)) {
		write_setup_response(controller);
		return 0;
	}
	/* Limit Count, or the server could keep us busy for as long as it likes (RFC 5357, 6). */
	if (count < TWAMP_LEAST_COUNT || count > controller->login.max_count)
		return cause_set(
			cause, EPROTO,
			"the server asks for %u rounds of key derivation; we allow %d to %u", count,
			TWAMP_LEAST_COUNT, controller->login.max_count);
	controller->derivation.count = count;
	memcpy(controller->derivation.salt, greeting->salt, TWAMP_SALT_LEN);
	await(controller, TWAMP_CONTROLLER_NEEDS_KEY, 0);
	return 0;
}

void
twamp_controller_derived(struct twamp_controller *controller, const uint8_t *key)
{
	struct twamp_setup_response *response = write_setup_response(controller);

	memcpy(response->key_id, controller->user, TWAMP_KEY_ID_LEN);
	memcpy(response->token.challenge, controller->stream.message.greeting.challenge,
	       TWAMP_BLOCK_LEN);
	response->token.keys = controller->entropy.keys;
	crypto_aes_encrypt_once(key, &response->token, sizeof(response->token));
	memcpy(response->client_iv, controller->entropy.client_iv, TWAMP_BLOCK_LEN);
	explicit_bzero(&controller->derivation, sizeof(controller->derivation));
}

static int
handle_server_start(struct twamp_controller *controller, struct cause *cause)
{
	struct twamp_stream *stream = &controller->stream;
	struct twamp_server_start *start = &stream->message.server_start;
	bool keyed = controller->modes & TWAMP_MODES_KEYED;

	if (keyed && start->accept == TWAMP_ACCEPT_FAILURE)
		return cause_set(
			cause, EACCES,
			"the server refused user '%s': check the name, the passphrase and that %s mode is allowed",
			controller->user,
			twamp_modes_format(controller->modes & TWAMP_MODES_KEYED).text);
	if (start->accept != TWAMP_ACCEPT_OK)
		return refused(controller, "the connection", start->accept, cause);
	if (keyed) {
		twamp_stream_set_keys(stream, &controller->entropy.keys, start->server_iv,
				      controller->entropy.client_iv);
		twamp_stream_open_start_time(stream, start->start_time);
	}
	await(controller, TWAMP_CONTROLLER_READY, 0);
	return 0;
}

static void
send_command(struct twamp_controller *controller, size_t length)
{
	twamp_stream_seal(&controller->stream, &controller->out, length);
	controller->out_length = length;
}

void
twamp_controller_request(struct twamp_controller *controller, const struct twamp_request *request)
{
	struct twamp_request_session *message = &controller->out.request_session;

	controller->request = *request;
	*message = (struct twamp_request_session){
		.command = TWAMP_REQUEST_SESSION,
		.ip_version = ip_is_v4(&request->receiver) ? 4 : 6,
	};
	store_be16(message->sender_port, request->sender_port);
	store_be16(message->receiver_port, request->receiver_port);
	if (!request->zero_addresses) {
		memcpy(message->sender_address, ip_bytes(&request->sender),
		       ip_size(&request->sender));
		memcpy(message->receiver_address, ip_bytes(&request->receiver),
		       ip_size(&request->receiver));
	}
	store_be32(message->padding_length, request->padding_length);
	store_be64(message->start_time, timestamp_encode(TIMESTAMP_NTP, request->start_utc_ns, 0));
	twamp_interval_store(message->timeout, request->timeout_ns);
	store_be32(message->type_p, (uint32_t)request->dscp << TWAMP_TYPE_P_DSCP_SHIFT);
	if (controller->modes & TWAMP_MODE_REFLECT_OCTETS) {
		store_be16(message->octets_to_reflect, request->octets_to_reflect);
		store_be16(message->reflect_length, request->reflect_length);
	}
	send_command(controller, sizeof(*message));
	await(controller, TWAMP_CONTROLLER_AWAITS_ACCEPT_SESSION,
	      sizeof(struct twamp_accept_session));
}

static int
handle_accept_session(struct twamp_controller *controller, struct cause *cause)
{
	const struct twamp_accept_session *answer = &controller->stream.message.accept_session;
	const struct twamp_request *request = &controller->request;
	struct twamp_grant *grant = &controller->grant;

	*grant = (struct twamp_grant){
		.sid = answer->sid,
		.port = load_be16(answer->port),
		.test = {.modes = controller->modes, .dscp = request->dscp},
	};
	if (answer->accept != TWAMP_ACCEPT_OK) {
		controller->refusal = answer->accept;
		await(controller, TWAMP_CONTROLLER_READY, 0);
		return cause_set(
			cause, EPERM,
			"the server refused a session with DSCP %u and %u octets of padding on test port %u: %s (Accept %u)",
			request->dscp, request->padding_length, request->receiver_port,
			explain_accept(answer->accept), answer->accept);
	}
	if (grant->port == 0)
		return cause_set(cause, EPROTO, "the server accepted the session, but on port 0");
	if (controller->modes & TWAMP_MODE_REFLECT_OCTETS) {
		if (load_be16(answer->reflected_octets) != request->octets_to_reflect)
			return cause_set(
				cause, EPROTO, "the server reflected the octets %04x as %04x",
				request->octets_to_reflect, load_be16(answer->reflected_octets));
		grant->test.reflect_length = request->reflect_length;
		grant->test.server_octets = load_be16(answer->server_octets);
	}
	if (twamp_test_is_sealed(&grant->test))
		twamp_test_set_keys(&grant->test, &controller->stream.keys, grant->sid.bytes);
	await(controller, TWAMP_CONTROLLER_READY, 0);
	return 0;
}

static void
send_for_all(struct twamp_controller *controller, enum twamp_command command, size_t count)
{
	controller->out.all_sessions = (struct twamp_all_sessions){.command = command};
	store_be32(controller->out.all_sessions.count, count);
	send_command(controller, sizeof(struct twamp_all_sessions));
}

static void
send_for_n(struct twamp_controller *controller, enum twamp_command command,
	   const struct twamp_sid *sids, size_t count)
{
	struct twamp_n_sessions *message = &controller->out.n_sessions;

	*message = (struct twamp_n_sessions){.command = command};
	store_be32(message->count, count);
	memcpy(message->sids, sids, count * sizeof(*sids));
	send_command(controller, twamp_n_sessions_length(count));
	memcpy(controller->unacknowledged, sids, count * sizeof(*sids));
	controller->unacknowledged_count = count;
	controller->awaited_ack =
		command == TWAMP_START_N_SESSIONS ? TWAMP_START_N_ACK : TWAMP_STOP_N_ACK;
	controller->worst_accept = TWAMP_ACCEPT_OK;
	await(controller, TWAMP_CONTROLLER_AWAITS_N_ACK, TWAMP_BLOCK_LEN);
}

void
twamp_controller_start(struct twamp_controller *controller, const struct twamp_sid *sids,
		       size_t count)
{
	if (controller->modes & TWAMP_MODE_INDIVIDUAL) {
		send_for_n(controller, TWAMP_START_N_SESSIONS, sids, count);
		return;
	}
	send_for_all(controller, TWAMP_START_SESSIONS, 0);
	await(controller, TWAMP_CONTROLLER_AWAITS_START_ACK, sizeof(struct twamp_start_ack));
}

void
twamp_controller_stop(struct twamp_controller *controller, const struct twamp_sid *sids,
		      size_t count)
{
	if (controller->modes & TWAMP_MODE_INDIVIDUAL)
		send_for_n(controller, TWAMP_STOP_N_SESSIONS, sids, count);
	else
		send_for_all(controller, TWAMP_STOP_SESSIONS, count);
}

static int
conclude(struct twamp_controller *controller, const char *what, uint8_t accept, struct cause *cause)
{
	await(controller, TWAMP_CONTROLLER_READY, 0);
	return accept == TWAMP_ACCEPT_OK ? 0 : refused(controller, what, accept, cause);
}

static int
handle_n_ack_header(struct twamp_controller *controller, struct cause *cause)
{
	const struct twamp_n_sessions *ack = &controller->stream.message.n_sessions;
	uint32_t count = load_be32(ack->count);

	if (ack->command != controller->awaited_ack || count == 0 ||
	    count > controller->unacknowledged_count)
		return cause_set(
			cause, EPROTO,
			"the server sent command %u for %u sessions, not command %u for up to %zu",
			ack->command, count, controller->awaited_ack,
			controller->unacknowledged_count);
	controller->stream.expected = twamp_n_sessions_length(count);
	return 0;
}

static bool
acknowledge(struct twamp_controller *controller, const struct twamp_sid *sid)
{
	struct twamp_sid *sids = controller->unacknowledged;

	for (size_t i = 0; i < controller->unacknowledged_count; i++) {
		if (twamp_sid_equal(&sids[i], sid)) {
			sids[i] = sids[--controller->unacknowledged_count];
			return true;
		}
	}
	return false;
}

/* The server may spread the SIDs over several acknowledgements (RFC 5938, section 3.3). */
static int
handle_n_ack(struct twamp_controller *controller, struct cause *cause)
{
	const struct twamp_n_sessions *ack = &controller->stream.message.n_sessions;

	for (uint32_t i = 0; i < load_be32(ack->count); i++)
		if (!acknowledge(controller, &ack->sids[i]))
			return cause_set(cause, EPROTO,
					 "the server acknowledged a session that we did not name");
	controller->worst_accept = MAX(controller->worst_accept, ack->accept);
	if (controller->unacknowledged_count == 0)
		return conclude(controller,
				ack->command == TWAMP_START_N_ACK ? "to start a session"
								  : "to stop a session",
				controller->worst_accept, cause);
	await(controller, TWAMP_CONTROLLER_AWAITS_N_ACK, TWAMP_BLOCK_LEN);
	return 0;
}

static int
handle_message(struct twamp_controller *controller, struct cause *cause)
{
	struct twamp_stream *stream = &controller->stream;

	if (controller->state == TWAMP_CONTROLLER_AWAITS_GREETING)
		return handle_greeting(controller, cause);
	if (controller->state == TWAMP_CONTROLLER_AWAITS_SERVER_START)
		return handle_server_start(controller, cause);
	if (stream->gathered == TWAMP_BLOCK_LEN)
		return handle_n_ack_header(controller, cause);
	if (!twamp_stream_verify(stream))
		return cause_set(cause, EPROTO, "the server's answer has a wrong HMAC");
	if (controller->state == TWAMP_CONTROLLER_AWAITS_ACCEPT_SESSION)
		return handle_accept_session(controller, cause);
	if (controller->state == TWAMP_CONTROLLER_AWAITS_START_ACK)
		return conclude(controller, "to start", stream->message.start_ack.accept, cause);
	return handle_n_ack(controller, cause);
}

size_t
twamp_controller_wants(const struct twamp_controller *controller)
{
	return twamp_stream_missing(&controller->stream);
}

int
twamp_controller_receive(struct twamp_controller *controller, const uint8_t *bytes, size_t length,
			 struct cause *cause)
{
	if (twamp_stream_gather(&controller->stream, bytes, length) == 0 ||
	    twamp_controller_wants(controller) > 0)
		return 0;

	int rc = handle_message(controller, cause);

	if (rc < 0 && controller->state != TWAMP_CONTROLLER_READY)
		await(controller, TWAMP_CONTROLLER_FAILED, 0);
	return rc;
}

/* TWAMP gives a server no way to stop a session, but OWAMP does (RFC 4656, section 3.8). */
int
twamp_controller_receive_unasked(struct twamp_controller *controller, const uint8_t *bytes,
				 size_t length, struct cause *cause)
{
	struct twamp_stream *stream = &controller->stream;
	const struct twamp_all_sessions *stop = &stream->message.all_sessions;

	if (stream->expected == 0)
		twamp_stream_expect(stream, TWAMP_BLOCK_LEN);
	if (twamp_stream_gather(stream, bytes, length) == 0 || twamp_stream_missing(stream) > 0 ||
	    (stop->command != TWAMP_STOP_SESSIONS && stop->command != TWAMP_STOP_N_SESSIONS &&
	     stop->command != TWAMP_STOP_N_ACK))
		return 0;
	controller->state = TWAMP_CONTROLLER_FAILED;
	return cause_set(cause, ECONNABORTED, "the server stopped the session (Accept %u)",
			 stop->accept);
}
