/* SPDX-License-Identifier: BSD-3-Clause */
/* --twamp: the control connection around a run. */
#pragma once

#include "ping.h"
#include "twamp/client.h"

/** It holds keys until ping_twamp_close(). */
struct ping_twamp {
	struct twamp_login login;
	struct twamp_passphrase passphrase;
	struct twamp_client *client;
	struct twamp_grant grant;
	bool started;
};

/** Reads the passphrase and checks all that can be checked without the server. */
int ping_twamp_prepare(struct ping_twamp *twamp, const struct ping *ping, struct cause *cause);

/** Sets up and starts a session, and fits the run's configuration and channel to it. */
int ping_twamp_start(struct ping_twamp *twamp, struct ping *ping, struct cause *cause);
int ping_twamp_stop(struct ping_twamp *twamp, struct cause *cause);
void ping_twamp_close(struct ping_twamp *twamp);

/** What was agreed, for a session that has started. */
json_t *ping_twamp_json(const struct ping_twamp *twamp, const struct options *options);
