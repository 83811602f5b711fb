/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The Server's state machine for one control connection. All its I/O goes through struct
 * twamp_transport.
 *
 * After any call the caller closes the connection if the state is TWAMP_RESPONDER_CLOSED, destroys
 * the responder if it is finished, and otherwise calls twamp_responder_tick() by its deadline. A
 * responder outlives its connection until the Timeout of its stopped sessions has passed.
 */
#pragma once

#include "twamp/responder_state.h"

/** Greets a new connection. Returns NULL if it is refused, and the caller then just closes it. */
struct twamp_responder *twamp_responder_create(struct twamp_service *service,
					       const struct twamp_ends *ends, void *link);

/**
 * Ends the sessions at once and frees the responder. The caller must cancel a pending derivation.
 */
void twamp_responder_destroy(struct twamp_responder *responder);

/** Returns how many octets it can take now: 0 while it waits for a key, and once it is closed. */
size_t twamp_responder_wants(const struct twamp_responder *responder);

/**
 * Takes input, which may be split anywhere, for as long as it wants any. Returns the octets taken.
 */
size_t twamp_responder_receive(struct twamp_responder *responder, const uint8_t *bytes,
			       size_t length);

/**
 * Supplies the key that the responder asked for, or NULL if the derivation failed. A closed
 * responder ignores the call.
 */
void twamp_responder_derived(struct twamp_responder *responder, const uint8_t *key);

/**
 * Tells the responder that the connection has ended. Running sessions go on for their Timeout, as
 * after Stop-Sessions.
 */
void twamp_responder_hang_up(struct twamp_responder *responder);

/** Asks the host again about the peer and the user, and ends at once what is no longer allowed. */
void twamp_responder_recheck(struct twamp_responder *responder);

/** Returns the steady time at which twamp_responder_tick() is next due, or INT64_MAX. */
int64_t twamp_responder_deadline(const struct twamp_responder *responder);

/** Ends the sessions whose timers have expired, and closes the connection if its own has. */
void twamp_responder_tick(struct twamp_responder *responder);

/** Returns whether the responder is closed and has no sessions left, and so can be destroyed. */
static inline bool
twamp_responder_is_finished(const struct twamp_responder *responder)
{
	return responder->state == TWAMP_RESPONDER_CLOSED && responder->reservation_count == 0;
}
