/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A blocking Control-Client on a socket: open, request, start, (send test packets), stop, close.
 *
 * Functions return 0, or a negative errno and a cause: those of twamp/controller.h, those of the
 * socket, -ETIMEDOUT, and -EINTR when a signal was handled meanwhile. A refused command leaves the
 * connection usable; after any other failure it can only be closed.
 */
#pragma once

#include "twamp/controller.h"

struct twamp_client;

/** What a server has said, for a caller that explains a failure. */
struct twamp_answers {
	uint32_t offered_modes;
	uint8_t refusal; /* the first Accept value other than 0 */
};

struct twamp_client_options {
	struct sockaddr_storage server; /* with its port, and its scope if it is link-local */
	struct sockaddr_storage source; /* all zero for any address */
	const char *interface;          /* NULL for any */
	struct twamp_login login;
	int64_t timeout_ns; /* for each step */
	/* If this is not 0, connecting fails after so long with -EINPROGRESS. */
	int64_t connect_timeout_ns;
	struct twamp_answers *answers; /* is filled in at each refusal; may be NULL */
};

/** Connects, chooses the mode and authenticates. On failure it sets *opened to NULL. */
int twamp_client_open(const struct twamp_client_options *options, struct twamp_client **opened,
		      struct cause *cause);

/** Returns the security mode and the extensions that were agreed. */
uint32_t twamp_client_modes(const struct twamp_client *client);

/** Returns our own address on the connection. */
struct ip_addr twamp_client_local_address(const struct twamp_client *client);

/** Changes the time for each later step. */
void twamp_client_set_timeout(struct twamp_client *client, int64_t timeout_ns);

/**
 * Asks for a session from an already bound UDP port. The client fills in the request's addresses
 * and start time. Test packets then go to the server's address and grant->port.
 */
int twamp_client_request(struct twamp_client *client, const struct twamp_request *request,
			 struct twamp_grant *grant, struct cause *cause);

/** These start or stop every session that was granted since the last stop. */
int twamp_client_start(struct twamp_client *client, struct cause *cause);
int twamp_client_stop(struct twamp_client *client, struct cause *cause);

/** Returns the socket. While sessions run, call twamp_client_check() when it is readable. */
int twamp_client_socket(const struct twamp_client *client);

/**
 * Reads what the server has sent, without blocking. Fails with -ECONNRESET or -ECONNABORTED if the
 * server has ended the sessions, and with another errno if it can no longer be reached.
 */
int twamp_client_check(struct twamp_client *client, struct cause *cause);

/** Closes the connection, wipes the keys and frees the client, which may be NULL. */
void twamp_client_close(struct twamp_client *client);
