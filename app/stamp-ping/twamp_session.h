/* SPDX-License-Identifier: BSD-3-Clause */
/* The search for a session that a TWAMP server will grant. */
#pragma once

#include "ping.h"
#include "twamp/client.h"

/* RFC 6038, section 5.1.2: the padding starts with these, if the server has any. */
#define SERVER_OCTETS_LEN 2

/** It holds keys until ping_twamp_close(). */
struct ping_twamp {
	struct twamp_login login;
	struct twamp_passphrase passphrase;
	struct twamp_client *client;
	struct twamp_grant grant;
	bool zero_addresses; /* the request named none */
	bool started;
};

/** Returns the size at which a probe is as long as its reply. */
static inline size_t
ping_twamp_usual_size(uint32_t modes)
{
	return twamp_reply_header_length(modes) +
	       (modes & TWAMP_MODE_REFLECT_OCTETS ? SERVER_OCTETS_LEN : 0);
}

/** Returns the time for one step of the dialogue that follows from -W: never less than 5 s. */
static inline int64_t
ping_twamp_timeout(const struct ping *ping)
{
	return MAX(ping->config.timeout, 5 * NS_PER_S);
}

/** Starts a session, and leaves the channel at the address and source port that got it. */
int ping_twamp_open_session(struct ping_twamp *twamp, struct ping *ping, struct cause *cause);
