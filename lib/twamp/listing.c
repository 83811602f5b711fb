/* SPDX-License-Identifier: BSD-3-Clause */
#include "twamp/listing.h"

#include <stdio.h>

#include "base/json.h"
#include "twamp/reservation.h"

static json_t *
reservation_to_json(const struct twamp_reservation *reservation)
{
	static const char *const states[] = {
		[TWAMP_RESERVATION_ACCEPTED] = "accepted",
		[TWAMP_RESERVATION_RUNNING] = "running",
		[TWAMP_RESERVATION_STOPPING] = "stopping",
	};
	const struct twamp_session *session = &reservation->session;
	char sid[2 * TWAMP_SID_LEN + 1];

	for (size_t i = 0; i < TWAMP_SID_LEN; i++)
		snprintf(sid + 2 * i, 3, "%02x", session->sid.bytes[i]);
	return json_pack("{ss ss ss si ss si si sI sI}", "sid", sid, "state",
			 states[reservation->state], "sender", ip_format(&session->sender).text,
			 "sender_port", session->sender_port, "receiver",
			 ip_format(&session->receiver).text, "receiver_port",
			 session->receiver_port, "dscp", session->test.dscp, "padding",
			 JSON_INT(reservation->padding_length), "timeout_ns",
			 JSON_INT(reservation->timeout_ns));
}

/* Show the user's name only after authentication, as until then anyone could have sent it. */
static json_t *
user_to_json(const struct twamp_responder *responder)
{
	json_t *name = json_string(responder->stream.keyed ? responder->user : "");

	return name != NULL ? name : json_string("?");
}

json_t *
twamp_responder_to_json(const struct twamp_responder *responder)
{
	static const char *const states[] = {
		[TWAMP_RESPONDER_GREETED] = "greeted",
		[TWAMP_RESPONDER_DERIVING] = "authenticating",
		[TWAMP_RESPONDER_READY] = "ready",
		[TWAMP_RESPONDER_CLOSED] = "closed",
	};
	const struct twamp_ends *ends = &responder->ends;
	const struct twamp_reservation *reservation;
	json_t *sessions = json_array();

	TAILQ_FOREACH(reservation, &responder->reservations, of_responder)
		json_array_append_new(sessions, reservation_to_json(reservation));
	return json_pack("{sI sI ss si ss si ss ss so sI so}", "id", JSON_INT(responder->id), "tag",
			 JSON_INT(ends->tag), "peer", ip_format(&ends->peer).text, "peer_port",
			 ends->peer_port, "local", ip_format(&ends->local).text, "local_port",
			 ends->local_port, "state", states[responder->state], "modes",
			 twamp_modes_format(responder->modes).text, "user", user_to_json(responder),
			 "age_ns",
			 JSON_INT(twamp_service_now(responder->service) - responder->opened_ns),
			 "sessions", sessions);
}
