/* SPDX-License-Identifier: BSD-3-Clause */
/* The callbacks by which lib/twamp's server gets policy, users, ports and sessions. */
#pragma once

#include "control/twamp/twamp.h"

/** Returns the callbacks, with the control as their context. */
struct twamp_host twamp_callbacks(struct control *control);

/** Returns -EADDRINUSE if the draft adds a listener on a port that a session has reserved. */
int twamp_check_listeners(const struct control *control, const struct config *draft,
			  struct cause *cause);
