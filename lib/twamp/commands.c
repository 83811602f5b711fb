/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/commands.h"

#include "twamp/answer.h"
#include "twamp/request.h"
#include "twamp/reservation.h"

static void
request_session(struct twamp_responder *responder)
{
	struct twamp_accept_session answer = {0};

	twamp_request_handle(responder, &responder->stream.message.request_session, &answer);
	twamp_responder_answer(responder, &answer, sizeof(answer));
}

static void
start_sessions(struct twamp_responder *responder)
{
	struct twamp_start_ack ack = {.accept = twamp_reservations_start(responder)};

	if (ack.accept == TWAMP_ACCEPT_OK &&
	    twamp_reservations_count(responder, TWAMP_RESERVATION_RUNNING) == 0) {
		twamp_report(responder, TWAMP_START_FAILED,
			     "Start-Sessions refused: there is no accepted session to start");
		ack.accept = TWAMP_ACCEPT_FAILURE;
	}
	twamp_responder_answer(responder, &ack, sizeof(ack));
}

/*
 * RFC 5357, section 3.8 says to close the connection if the number of sessions is wrong. Common
 * clients send a wrong number, so only log it.
 */
static void
stop_sessions(struct twamp_responder *responder)
{
	uint32_t claimed = load_be32(responder->stream.message.all_sessions.count);
	uint32_t running = twamp_reservations_count(responder, TWAMP_RESERVATION_RUNNING);

	if (claimed != running)
		twamp_report(responder, TWAMP_WRONG_STOP_COUNT,
			     "Stop-Sessions counts %u sessions, not %u; all are stopped", claimed,
			     running);
	twamp_reservations_stop(responder);
}

static enum twamp_accept
start_or_stop_one(struct twamp_responder *responder, bool start, const struct twamp_sid *sid)
{
	struct twamp_reservation *reservation = twamp_reservation_find(responder, sid);

	if (reservation == NULL || (start && reservation->state == TWAMP_RESERVATION_STOPPING)) {
		twamp_report(responder, TWAMP_UNKNOWN_SID,
			     "%s-N-Sessions names a session that is over or was never accepted",
			     start ? "Start" : "Stop");
		return TWAMP_ACCEPT_FAILURE;
	}
	if (!start)
		twamp_reservation_stop(reservation);
	else if (reservation->state == TWAMP_RESERVATION_ACCEPTED)
		return twamp_reservation_start(reservation);
	return TWAMP_ACCEPT_OK;
}

/*
 * Send one acknowledgement for each Accept value, listing the SIDs that got that value (RFC 5938,
 * sections 3.3 and 3.5).
 */
static void
start_or_stop_n(struct twamp_responder *responder)
{
	const struct twamp_n_sessions *command = &responder->stream.message.n_sessions;
	bool start = command->command == TWAMP_START_N_SESSIONS;
	uint32_t count = load_be32(command->count);
	uint8_t outcomes[TWAMP_MAX_SIDS];

	for (uint32_t i = 0; i < count; i++)
		outcomes[i] = start_or_stop_one(responder, start, &command->sids[i]);
	for (int accept = 0; accept < TWAMP_ACCEPT_VALUES; accept++) {
		struct twamp_n_sessions ack = {
			.command = start ? TWAMP_START_N_ACK : TWAMP_STOP_N_ACK,
			.accept = accept,
		};
		uint32_t listed = 0;

		for (uint32_t i = 0; i < count; i++)
			if (outcomes[i] == accept)
				ack.sids[listed++] = command->sids[i];
		store_be32(ack.count, listed);
		if (listed > 0)
			twamp_responder_answer(responder, &ack, twamp_n_sessions_length(listed));
	}
}

static const struct command {
	uint8_t number;
	uint32_t needs;     /* modes that must have been chosen */
	uint32_t forbidden; /* modes that rule it out (RFC 5938, section 3.1) */
	size_t length;      /* 0 if it depends on the Number of Sessions */
	void (*handle)(struct twamp_responder *responder);
} commands[] = {
	{TWAMP_REQUEST_SESSION, 0, 0, sizeof(struct twamp_request_session), request_session},
	{TWAMP_START_SESSIONS, 0, TWAMP_MODE_INDIVIDUAL, sizeof(struct twamp_all_sessions),
	 start_sessions},
	{TWAMP_STOP_SESSIONS, 0, TWAMP_MODE_INDIVIDUAL, sizeof(struct twamp_all_sessions),
	 stop_sessions},
	{TWAMP_START_N_SESSIONS, TWAMP_MODE_INDIVIDUAL, 0, 0, start_or_stop_n},
	{TWAMP_STOP_N_SESSIONS, TWAMP_MODE_INDIVIDUAL, 0, 0, start_or_stop_n},
};

static const struct command *
find_command(uint8_t number, uint32_t modes)
{
	for (const struct command *at = commands; at < commands + ARRAY_SIZE(commands); at++)
		if (at->number == number && !(at->needs & ~modes) && !(at->forbidden & modes))
			return at;
	return NULL;
}

/*
 * Refuse an unexpected command (RFC 5357, section 3.5). Its length is unknown, so the next command
 * could not be found, and the connection has to close.
 */
static void
refuse_command(struct twamp_responder *responder)
{
	struct twamp_accept_session answer = {.accept = TWAMP_ACCEPT_UNSUPPORTED};

	twamp_report(responder, TWAMP_BAD_COMMAND, "closed: command %u is unexpected in mode %s",
		     responder->stream.message.command, twamp_modes_format(responder->modes).text);
	twamp_responder_answer(responder, &answer, sizeof(answer));
	twamp_responder_close(responder);
}

static void
expect_sids(struct twamp_responder *responder)
{
	uint32_t count = load_be32(responder->stream.message.n_sessions.count);

	if (count >= 1 && count <= TWAMP_MAX_SIDS) {
		responder->stream.expected = twamp_n_sessions_length(count);
		return;
	}
	twamp_report(responder, TWAMP_BAD_COMMAND,
		     "closed: command %u lists %u sessions; it needs 1 to %d",
		     responder->stream.message.command, count, TWAMP_MAX_SIDS);
	twamp_responder_close(responder);
}

void
twamp_command_handle(struct twamp_responder *responder)
{
	struct twamp_stream *stream = &responder->stream;
	const struct command *command = find_command(stream->message.command, responder->modes);

	if (command == NULL) {
		refuse_command(responder);
	} else if (stream->gathered == TWAMP_BLOCK_LEN) {
		if (command->length == 0)
			expect_sids(responder);
		else
			stream->expected = command->length;
	} else if (!twamp_stream_verify(stream)) {
		twamp_report(responder, TWAMP_BAD_HMAC, "closed: command %u has a wrong HMAC",
			     command->number);
		twamp_responder_close(responder);
	} else {
		responder->quiet_since_ns = twamp_service_now(responder->service);
		command->handle(responder);
		twamp_stream_expect(stream, TWAMP_BLOCK_LEN);
	}
}
