/* SPDX-License-Identifier: BSD-3-Clause */
/* What lib/twamp's server asks of the reflector: policy, users, ports and sessions. */
#pragma once

#include "control/twamp/twamp.h"

struct twamp_host twamp_callbacks(struct control *control);

/** Refuses a new listener that would take a session's packets. */
int twamp_check_listeners(const struct control *control, const struct config *draft,
			  struct cause *cause);
