/* SPDX-License-Identifier: BSD-3-Clause */
/* The search for a session that a TWAMP server will grant. */
#pragma once

#include "ping.h"
#include "twamp/client.h"
#include "twamp/terms.h"

/** It holds keys until ping_twamp_close(). */
struct ping_twamp {
	struct twamp_login login;
	struct twamp_passphrase passphrase;
	struct twamp_client *client;
	struct twamp_grant grant;
	struct twamp_terms terms;
	struct twamp_answers answers; /* of the last address that was tried */
	int failure;                  /* its negative errno, or 0 */
	bool zero_addresses;          /* the request named none */
	bool started;
};

/** Returns the time for one step of the dialogue that follows from -W: never less than 5 s. */
static inline int64_t
ping_twamp_timeout(const struct ping *ping)
{
	return MAX(ping->config.timeout, 5 * NS_PER_S);
}

/** Starts a session, and leaves the channel at the address and source port that got it. */
int ping_twamp_open_session(struct ping_twamp *twamp, struct ping *ping, struct cause *cause);
