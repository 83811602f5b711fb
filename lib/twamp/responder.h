/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The Server's state machine for one control connection. No I/O: see struct twamp_transport.
 *
 * After any call the caller closes the connection if the state is TWAMP_RESPONDER_CLOSED, destroys
 * the responder if it is finished, and otherwise calls twamp_responder_tick() by its deadline. A
 * responder outlives its connection while stopped sessions wait out their Timeout.
 */
#pragma once

#include "crypto/primitives.h"
#include "twamp/service.h"
#include "twamp/stream.h"

enum twamp_responder_state {
	TWAMP_RESPONDER_GREETED,
	TWAMP_RESPONDER_DERIVING,
	TWAMP_RESPONDER_READY,
	TWAMP_RESPONDER_CLOSED,
};

/** Outside lib/twamp the fields are for reading only. */
struct twamp_responder {
	struct twamp_service *service;
	struct twamp_peer *peer;
	void *link;
	uint64_t id;
	struct twamp_ends ends;
	struct twamp_policy policy;
	enum twamp_responder_state state;
	uint32_t modes; /* 0 until the client has chosen */
	int64_t opened_ns;
	int64_t quiet_since_ns;
	struct twamp_greeting greeting;
	char user[TWAMP_KEY_ID_LEN + 1];
	uint32_t user_modes;                          /* 0 for an unknown user */
	uint8_t passphrase_digest[CRYPTO_SHA256_LEN]; /* salted; shows a change */
	struct twamp_stream stream;
	TAILQ_HEAD(, twamp_reservation) reservations;
	uint32_t reservation_count;
};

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

/* For the responder's own files. */

#define twamp_report(responder, ...)                                                               \
	twamp_service_report((responder)->service, &(responder)->ends, __VA_ARGS__)

/** Seals and sends an answer. If that fails the responder is closed. */
void twamp_responder_answer(struct twamp_responder *responder, void *message, size_t length);

/** Stops the sessions and takes no more input. */
void twamp_responder_close(struct twamp_responder *responder);
