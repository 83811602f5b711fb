/* SPDX-License-Identifier: BSD-3-Clause */
/* The Server's record of a test session, from its acceptance to the end of its Timeout. */
#pragma once

#include "twamp/responder.h"

enum twamp_booking_state {
	TWAMP_BOOKING_ACCEPTED,
	TWAMP_BOOKING_RUNNING,
	TWAMP_BOOKING_STOPPING, /* still reflecting, until its Timeout has passed */
};

struct twamp_booking {
	struct twamp_session session;
	struct twamp_responder *responder;
	enum twamp_booking_state state;
	uint16_t requested_port;
	uint32_t padding_length;
	int64_t timeout_ns;
	int64_t since_ns; /* running: the last activity that we know of. Stopping: the stop */
	TAILQ_ENTRY(twamp_booking) of_responder;
	LIST_ENTRY(twamp_booking) of_peer; /* while stopping */
};

/** Books a copy of the draft, within the limits, and reserves its port. Reports a refusal. */
enum twamp_accept twamp_booking_add(struct twamp_responder *responder,
				    const struct twamp_booking *draft,
				    struct twamp_booking **added);

/** Returns NULL if the SID is not one of this connection's. */
struct twamp_booking *twamp_booking_find(struct twamp_responder *responder,
					 const struct twamp_sid *sid);

/** Starts an accepted session. Reports a refusal. */
enum twamp_accept twamp_booking_start(struct twamp_booking *booking);

/** Lets a running session wait out its Timeout. One that never started is freed. */
void twamp_booking_stop(struct twamp_booking *booking);

/** Starts every accepted session, or none. */
enum twamp_accept twamp_bookings_start(struct twamp_responder *responder);

/** Stops every running session. */
void twamp_bookings_stop(struct twamp_responder *responder);

/** Frees every session in this state at once. */
void twamp_bookings_end(struct twamp_responder *responder, enum twamp_booking_state state);

uint32_t twamp_bookings_count(const struct twamp_responder *responder,
			      enum twamp_booking_state state);

/** Frees the sessions whose DSCP the responder's policy does not allow. */
void twamp_bookings_recheck(struct twamp_responder *responder);

/** When Timeout or REFWAIT may next end a session, or INT64_MAX. */
int64_t twamp_bookings_deadline(const struct twamp_responder *responder);
void twamp_bookings_expire(struct twamp_responder *responder);
