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
	int64_t since_ns; /* running: the last activity that we know of. Stopping: the stop */
	TAILQ_ENTRY(twamp_reservation) of_responder;
	LIST_ENTRY(twamp_reservation) of_peer; /* while stopping */
};

/** Books a copy of the draft, within the limits, and reserves its port. Reports a refusal. */
enum twamp_accept twamp_reservation_add(struct twamp_responder *responder,
					const struct twamp_reservation *draft,
					struct twamp_reservation **added);

/** Returns NULL if the SID is not one of this connection's. */
struct twamp_reservation *twamp_reservation_find(struct twamp_responder *responder,
						 const struct twamp_sid *sid);

/** Starts an accepted session. Reports a refusal. */
enum twamp_accept twamp_reservation_start(struct twamp_reservation *reservation);

/** Lets a running session wait out its Timeout. One that never started is freed. */
void twamp_reservation_stop(struct twamp_reservation *reservation);

/** Starts every accepted session, or none. */
enum twamp_accept twamp_reservations_start(struct twamp_responder *responder);

/** Stops every running session. */
void twamp_reservations_stop(struct twamp_responder *responder);

/** Frees every session in this state at once. */
void twamp_reservations_end(struct twamp_responder *responder, enum twamp_reservation_state state);

uint32_t twamp_reservations_count(const struct twamp_responder *responder,
				  enum twamp_reservation_state state);

/** Frees the sessions whose DSCP the responder's policy does not allow. */
void twamp_reservations_recheck(struct twamp_responder *responder);

/** When Timeout or REFWAIT may next end a session, or INT64_MAX. */
int64_t twamp_reservations_deadline(const struct twamp_responder *responder);
void twamp_reservations_expire(struct twamp_responder *responder);
