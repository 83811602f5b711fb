/* SPDX-License-Identifier: BSD-3-Clause */
/* A controller on a TCP socket: what the blocking client and the dialer have in common. */
#pragma once

#include "twamp/controller.h"

/** Initialises a controller with fresh random numbers. Returns 0, or an error and a cause. */
int twamp_call_prepare(struct twamp_controller *controller, const struct twamp_login *login,
		       struct cause *cause);

/** Keepalives hold a NAT's mapping open, and draw a reset from a server that has restarted. */
void twamp_call_keep_alive(int fd, int seconds);

/** Explains a negative errno of connect(), and returns it. */
int twamp_call_unconnected(const struct ip_addr *server, uint16_t port, int rc,
			   struct cause *cause);

/**
 * Fails the controller for a negative errno of its socket, with -EPIPE for the end of the stream.
 * Returns an error, and a cause that names what was awaited.
 */
int twamp_call_fail(struct twamp_controller *controller, int rc, int64_t timeout_ns,
		    struct cause *cause);

/**
 * Reads what the server has sent unasked. Fails with -ECONNRESET or -ECONNABORTED if the server has
 * ended the sessions, and with another errno if it can no longer be reached.
 */
int twamp_call_check(struct twamp_controller *controller, int fd, struct cause *cause);

/** Returns whether we call from a private address to a public one, which surely takes a NAT. */
bool twamp_call_crosses_nat(const struct ip_addr *local, const struct ip_addr *server);
