/* SPDX-License-Identifier: BSD-3-Clause */
/* The Server's record of a test session, from its acceptance to the end of its Timeout. */
#pragma once

#include "twamp/responder_state.h"

enum twamp_reservation_state {
	TWAMP_RESERVATION_ACCEPTED,
	TWAMP_RESERVATION_RUNNING,
	TWAMP_RESERVATION_STOPPING, /* still reflecting, until its Timeout has passed */
};

struct twamp_reservation {
	struct twamp_session session;
	struct twamp_responder *responder;
	enum twamp_reservation_state state;
	uint16_t requested_port;
	uint32_t padding_length;
	int64_t timeout_ns;
	int64_t since_ns; /* if running, the last known activity; if stopping, the stop */
	TAILQ_ENTRY(twamp_reservation) of_responder;
	LIST_ENTRY(twamp_reservation) of_peer; /* while stopping */
};

/**
 * Reserves a session and its port, as a copy of the draft, and sets *added. Returns the Accept
 * value. If a limit or the host refuses the session, it counts and logs why.
 */
enum twamp_accept twamp_reservation_add(struct twamp_responder *responder,
					const struct twamp_reservation *draft,
					struct twamp_reservation **added);

/** Returns this connection's session with the SID, or NULL. */
struct twamp_reservation *twamp_reservation_find(struct twamp_responder *responder,
						 const struct twamp_sid *sid);

/** Starts an accepted session. Returns the Accept value, and counts and logs a refusal. */
enum twamp_accept twamp_reservation_start(struct twamp_reservation *reservation);

/**
 * Stops a session. A running one reflects until its Timeout, and one that never started is freed.
 */
void twamp_reservation_stop(struct twamp_reservation *reservation);

/** Starts every accepted session, or none if the host refuses any. Returns the Accept value. */
enum twamp_accept twamp_reservations_start(struct twamp_responder *responder);

/** Stops every running session. */
void twamp_reservations_stop(struct twamp_responder *responder);

/** Frees every session in this state at once. */
void twamp_reservations_end(struct twamp_responder *responder, enum twamp_reservation_state state);

/** Returns the number of the connection's sessions that are in this state. */
uint32_t twamp_reservations_count(const struct twamp_responder *responder,
				  enum twamp_reservation_state state);

/** Frees the sessions whose DSCP the responder's policy does not allow. */
void twamp_reservations_recheck(struct twamp_responder *responder);

/** Returns the earliest time at which a Timeout or REFWAIT may end a session, or INT64_MAX. */
int64_t twamp_reservations_deadline(const struct twamp_responder *responder);

/** Frees the sessions whose Timeout or REFWAIT has expired. */
void twamp_reservations_expire(struct twamp_responder *responder);
