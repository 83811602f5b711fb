/* SPDX-License-Identifier: BSD-3-Clause */
/* --twamp: the control connection around a run. */
#pragma once

#include "twamp_session.h"

/** Reads the passphrase and checks all that can be checked without the server. */
int ping_twamp_prepare(struct ping_twamp *twamp, const struct ping *ping, struct cause *cause);

/** Sets up and starts a session, and fits the run's configuration and channel to it. */
int ping_twamp_start(struct ping_twamp *twamp, struct ping *ping, struct cause *cause);

/** Stops the session, unless the server has. If nothing came back, the run's error names a cure. */
int ping_twamp_stop(struct ping_twamp *twamp, struct ping *ping, struct cause *cause);
void ping_twamp_close(struct ping_twamp *twamp);

/** What was agreed, for a session that has started. */
json_t *ping_twamp_json(const struct ping_twamp *twamp, const struct options *options);
