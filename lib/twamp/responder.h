/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The Server's state machine for one control connection. No I/O: see struct twamp_transport.
 *
 * After any call the caller closes the connection if the state is TWAMP_RESPONDER_CLOSED, destroys
 * the responder if it is finished, and otherwise calls twamp_responder_tick() by its deadline. A
 * responder outlives its connection while stopped sessions wait out their Timeout.
 */
#pragma once

#include "twamp/responder_state.h"

/** Greets a new connection. Returns NULL if it was refused: then only close it. */
struct twamp_responder *twamp_responder_create(struct twamp_service *service,
					       const struct twamp_ends *ends, void *link);

/** Ends its sessions at once. A derivation that it asked for must not be answered. */
void twamp_responder_destroy(struct twamp_responder *responder);

/** How many octets it is sure to take now: 0 while it waits for a key, and once it is closed. */
size_t twamp_responder_wants(const struct twamp_responder *responder);

/** Takes input, cut anywhere, until it wants none. Returns the number of octets taken. */
size_t twamp_responder_receive(struct twamp_responder *responder, const uint8_t *bytes,
			       size_t length);

/** Answers the request for a derivation; NULL if it failed. Ignored once the responder is closed.
 */
void twamp_responder_derived(struct twamp_responder *responder, const uint8_t *key);

/** The connection has ended. Running sessions go on for their Timeout, as after Stop-Sessions. */
void twamp_responder_hang_up(struct twamp_responder *responder);

/** Asks the host again about the peer and the user, and ends at once what is no longer allowed. */
void twamp_responder_recheck(struct twamp_responder *responder);

int64_t twamp_responder_deadline(const struct twamp_responder *responder);
void twamp_responder_tick(struct twamp_responder *responder);

static inline bool
twamp_responder_is_finished(const struct twamp_responder *responder)
{
	return responder->state == TWAMP_RESPONDER_CLOSED && responder->reservation_count == 0;
}
