/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A Control-Client on an event loop. It keeps one test session alive with one server, and after a
 * failure dials again by itself. Everything here must be called on the loop's thread.
 *
 * Callbacks run from the loop, never from inside a call to this module. `started` and `ended` may
 * redial or destroy any dialer.
 */
#pragma once

#include <event2/event.h>

#include "twamp/terms.h"

#define DIALERS_MAX (1U << 17)

/** What the dialers of one loop share: their pace, and the thread that derives keys. */
struct dialers;
struct dialer;

enum dialer_end {
	DIALER_SILENT,  /* the server could not be reached, or did not answer in time */
	DIALER_REFUSED, /* its host answered, but refused or ended the connection or the session */
	DIALER_LOCAL,   /* we lack something, such as a socket; it says nothing about the server */
};

struct dialer_callbacks {
	/** Returns a new TCP socket of the family, or a negative errno. The dialer closes it. */
	int (*open_socket)(void *context, int family);
	/** The session runs. The terms are valid during the call only. */
	void (*started)(void *context, const struct twamp_terms *terms);
	/** An attempt failed, or the session is over. The next attempt is already planned. */
	void (*ended)(void *context, enum dialer_end end, const struct cause *cause);
};

struct dialer_options {
	struct ip_addr server;
	uint16_t control_port; /* 0 for 862 */
	/* Of the probes, and of the connection if the host has it. Unspecified: the host's choice.
	 */
	struct ip_addr source;
	uint16_t sender_port;     /* our UDP port */
	uint16_t test_port;       /* the reflector's; 0 for any */
	uint8_t dscp;             /* of the replies */
	uint16_t size;            /* of a probe's UDP payload; 0 for that of its reply */
	int64_t timeout_ns;       /* after which a probe is lost */
	struct twamp_login login; /* the user and the passphrase are copied */
	struct dialer_callbacks callbacks;
	void *context;
};

/** Returns NULL if out of memory. */
struct dialers *dialers_create(struct event_base *loop);

/** Shortens the second in which waits and time limits are counted, for tests. */
void dialers_set_second(struct dialers *dialers, int64_t second_ns);

/** Frees the set, which may be NULL, and its remaining dialers. Not for use in a callback. */
void dialers_destroy(struct dialers *dialers);

/** Checks the login and the size, as dialer_create() does. Returns 0, or an error and a cause. */
int dialer_check(const struct dialer_options *options, struct cause *cause);

/** Makes a dialer, which dials when its turn comes. Returns NULL and a cause on failure. */
struct dialer *dialer_create(struct dialers *dialers, const struct dialer_options *options,
			     struct cause *cause);

/**
 * Drops a running session and dials again, without a call to `ended` for that session. It does
 * nothing while no session runs.
 */
void dialer_redial(struct dialer *dialer);

/** Sends Stop-Sessions if that needs no wait, wipes the keys and frees the dialer, or NULL. */
void dialer_destroy(struct dialer *dialer);
