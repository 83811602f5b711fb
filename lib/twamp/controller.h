/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The Control-Client's state machine. No I/O: after each call the caller sends `out_length` octets
 * of `out` and sets that to 0; then it feeds in what twamp_controller_wants(), or answers a request
 * for a key, until the state is TWAMP_CONTROLLER_READY.
 *
 * Functions return 0, or a negative errno and a cause: -EPROTO for a server that breaks the
 * protocol, -EACCES for a refused user, -EPERM for any other refusal, -ENOTSUP for a mode that is
 * not offered. After a refused command the state is READY again; after anything else it is FAILED.
 */
#pragma once

#include "twamp/stream.h"

enum twamp_controller_state {
	TWAMP_CONTROLLER_AWAITS_GREETING,
	TWAMP_CONTROLLER_NEEDS_KEY,
	TWAMP_CONTROLLER_AWAITS_SERVER_START,
	TWAMP_CONTROLLER_READY,
	TWAMP_CONTROLLER_AWAITS_ACCEPT_SESSION,
	TWAMP_CONTROLLER_AWAITS_START_ACK,
	TWAMP_CONTROLLER_AWAITS_N_ACK,
	TWAMP_CONTROLLER_FAILED,
};

struct twamp_login {
	uint32_t modes;          /* the acceptable security modes, and the required extensions */
	uint32_t optional_modes; /* extensions to use if they are offered */
	uint32_t max_count;      /* of key derivation rounds; 0 for TWAMP_DEFAULT_MAX_COUNT */
	const char *user;        /* for keyed modes, as is the passphrase */
	const struct twamp_passphrase *passphrase;
};

/** Fresh random octets for one connection. */
struct twamp_entropy {
	struct twamp_keys keys;
	uint8_t client_iv[TWAMP_BLOCK_LEN];
};

struct twamp_request {
	struct ip_addr sender; /* unspecified, in the right family, for the control connection's */
	struct ip_addr receiver;
	uint16_t sender_port;
	uint16_t receiver_port; /* the server may choose another */
	uint8_t dscp;
	uint32_t padding_length;
	int64_t start_utc_ns;
	int64_t timeout_ns;         /* how long the reflector goes on after the stop */
	uint16_t octets_to_reflect; /* these two in Reflect Octets mode */
	uint16_t reflect_length;
};

/** An accepted session. It holds keys: wipe it after use. */
struct twamp_grant {
	struct twamp_sid sid;
	uint16_t port;
	struct twamp_test test;
};

/** It holds keys: wipe it after use. */
struct twamp_controller {
	enum twamp_controller_state state;
	uint32_t offered_modes;
	uint32_t modes;                     /* chosen: the strongest acceptable security mode */
	struct twamp_derivation derivation; /* to answer in TWAMP_CONTROLLER_NEEDS_KEY */
	struct twamp_grant grant;           /* of the last request, if it was accepted */
	union twamp_message out;
	size_t out_length;

	struct twamp_login login; /* without its pointers */
	char user[TWAMP_KEY_ID_LEN + 1];
	struct twamp_entropy entropy;
	struct twamp_request request;
	struct twamp_stream stream;
	uint8_t awaited_ack;
	uint8_t worst_accept;
	size_t unacknowledged_count;
	struct twamp_sid unacknowledged[TWAMP_MAX_SIDS];
};

/** Fails with -EINVAL for a login that cannot work. */
int twamp_controller_init(struct twamp_controller *controller, const struct twamp_login *login,
			  const struct twamp_entropy *entropy, struct cause *cause);

size_t twamp_controller_wants(const struct twamp_controller *controller);

/** Takes at most twamp_controller_wants() octets. */
int twamp_controller_receive(struct twamp_controller *controller, const uint8_t *bytes,
			     size_t length, struct cause *cause);

void twamp_controller_derived(struct twamp_controller *controller, const uint8_t *key);

/* Commands, for the state TWAMP_CONTROLLER_READY. */

void twamp_controller_request(struct twamp_controller *controller,
			      const struct twamp_request *request);

/** Name 1 to TWAMP_MAX_SIDS sessions: all of them, unless the mode has individual control. */
void twamp_controller_start(struct twamp_controller *controller, const struct twamp_sid *sids,
			    size_t count);
void twamp_controller_stop(struct twamp_controller *controller, const struct twamp_sid *sids,
			   size_t count);
