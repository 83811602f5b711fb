/* SPDX-License-Identifier: BSD-3-Clause */
/* --twamp: the control connection around a run. */
#pragma once

#include "run.h"
#include "twamp/client.h"

/** It holds keys until control_close(). */
struct control {
	struct twamp_login login;
	struct twamp_passphrase passphrase;
	struct twamp_client *client;
	struct twamp_grant grant;
	bool started;
};

/** Reads the passphrase and checks all that can be checked without the server. */
int control_prepare(struct control *control, const struct run *run, struct cause *cause);

/** Sets up and starts a session, and fits the run's configuration and channel to it. */
int control_start(struct control *control, struct run *run, struct cause *cause);
int control_stop(struct control *control, struct cause *cause);
void control_close(struct control *control);

/** What was agreed, for a session that has started. */
json_t *control_json(const struct control *control, const struct options *options);
