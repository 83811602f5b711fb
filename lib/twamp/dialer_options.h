/* SPDX-License-Identifier: BSD-3-Clause */
/* What a dialer is asked to do, and how it reports. */
#pragma once

#include "twamp/terms.h"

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
