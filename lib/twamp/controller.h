/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The Control-Client's state machine, which does no I/O. After each call, the caller sends
 * `out_length` octets of `out` and sets `out_length` to 0. It then supplies the octets that
 * twamp_controller_wants(), or a derived key, until the state is TWAMP_CONTROLLER_READY.
 *
 * Functions return 0, or a negative errno and a cause: -EPROTO for a server that breaks the
 * protocol, -EACCES for a refused user, -EPERM for any other refusal, -ENOTSUP for a mode that is
 * not offered. After a refused command the state is READY again; after any other error it is
 * FAILED.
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
	struct ip_addr sender; /* if unspecified, the control connection's is meant */
	struct ip_addr receiver;
	bool zero_addresses; /* send zeros in place of both, as a NAT needs */
	uint16_t sender_port;
	uint16_t receiver_port; /* the server may choose another */
	uint8_t dscp;
	uint32_t padding_length;
	int64_t start_utc_ns;
	int64_t timeout_ns;         /* how long to go on reflecting after the stop */
	uint16_t octets_to_reflect; /* these two in Reflect Octets mode */
	uint16_t reflect_length;
};

/** An accepted session. It holds keys: wipe it after use. */
struct twamp_grant {
	struct twamp_sid sid;
	uint16_t port;
	struct twamp_test test;
};

/** The state of one control connection. It holds keys: wipe it after use. */
struct twamp_controller {
	enum twamp_controller_state state;
	uint32_t offered_modes;
	uint8_t refusal;                    /* the Accept value of the latest refusal */
	uint32_t modes;                     /* chosen: the strongest acceptable security mode */
	struct twamp_derivation derivation; /* the input for TWAMP_CONTROLLER_NEEDS_KEY */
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

/**
 * Prepares to read the server's greeting. Fails with -EINVAL if the login is incomplete or invalid.
 */
int twamp_controller_init(struct twamp_controller *controller, const struct twamp_login *login,
			  const struct twamp_entropy *entropy, struct cause *cause);

/** Returns how many octets of input it needs next, or 0 if it is not waiting for the server. */
size_t twamp_controller_wants(const struct twamp_controller *controller);

/** Takes at most twamp_controller_wants() octets, and handles the message if it is complete. */
int twamp_controller_receive(struct twamp_controller *controller, const uint8_t *bytes,
			     size_t length, struct cause *cause);

/** Supplies the key derived from `derivation`, in the state TWAMP_CONTROLLER_NEEDS_KEY. */
void twamp_controller_derived(struct twamp_controller *controller, const uint8_t *key);

/**
 * Takes octets that the server sent unasked, in the state TWAMP_CONTROLLER_READY. Fails with
 * -ECONNABORTED if they begin a message that stops sessions. Anything else is ignored.
 */
int twamp_controller_receive_unasked(struct twamp_controller *controller, const uint8_t *bytes,
				     size_t length, struct cause *cause);

/* The functions below write a command to `out`. The state must be TWAMP_CONTROLLER_READY. */

/** Requests a session. If the server accepts it, `grant` describes it. */
void twamp_controller_request(struct twamp_controller *controller,
			      const struct twamp_request *request);

/**
 * These start or stop 1 to TWAMP_MAX_SIDS sessions. Without Individual Session Control the command
 * applies to all sessions, so the caller must list them all.
 */
void twamp_controller_start(struct twamp_controller *controller, const struct twamp_sid *sids,
			    size_t count);
void twamp_controller_stop(struct twamp_controller *controller, const struct twamp_sid *sids,
			   size_t count);
