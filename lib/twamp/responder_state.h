/* SPDX-License-Identifier: BSD-3-Clause */
/* The Server's state for one control connection, which twamp/responder.h drives. */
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
	uint8_t passphrase_digest[CRYPTO_SHA256_LEN]; /* salted; to notice a change */
	struct twamp_stream stream;
	TAILQ_HEAD(, twamp_reservation) reservations;
	uint32_t reservation_count;
	struct claimant claimant; /* of its connection */
	LIST_ENTRY(twamp_responder) of_service;
};

/** Calls twamp_service_report() for this responder's connection. */
#define twamp_report(responder, ...)                                                               \
	twamp_service_report((responder)->service, &(responder)->ends, __VA_ARGS__)

/** Returns the peer as base/shares.h counts it. */
static inline struct claimant
twamp_responder_claimant(const struct twamp_responder *responder, bool favoured)
{
	return share_claimant(&responder->service->share_key, responder->peer->tag,
			      responder->peer->source, favoured);
}

/** Changes the state, and updates the usage counts of the server and the peer to match. */
static inline void
twamp_responder_set_state(struct twamp_responder *responder, enum twamp_responder_state state)
{
	struct twamp_usage *usages[] = {&responder->service->usage, &responder->peer->usage};
	enum twamp_responder_state old = responder->state;

	for (size_t i = 0; i < ARRAY_SIZE(usages); i++) {
		usages[i]->connections +=
			(state != TWAMP_RESPONDER_CLOSED) - (old != TWAMP_RESPONDER_CLOSED);
		usages[i]->derivations +=
			(state == TWAMP_RESPONDER_DERIVING) - (old == TWAMP_RESPONDER_DERIVING);
	}
	shares_count(&responder->service->connection_shares, responder->claimant,
		     (state != TWAMP_RESPONDER_CLOSED) - (old != TWAMP_RESPONDER_CLOSED));
	responder->state = state;
}
