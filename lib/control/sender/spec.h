/* SPDX-License-Identifier: BSD-3-Clause */
/* What `sender add` describes. */
#pragma once

#include "control/core/control.h"
#include "dataplane/sender/service.h"

#define MAX_SENDER_SESSIONS 16384

extern const struct param sender_options[];

/** The options that are not given, as they are by default. */
struct sender_spec sender_spec_default(void);

/** Makes the engine's configuration, whose key points into the rules, and checks it. */
int sender_spec_config(const struct sender_spec *spec, const struct rules *rules,
		       struct sender_config *config, struct cause *cause);

/** The same, with everything that depends on the port. Needs finished rules. */
int sender_spec_setup(const struct sender_spec *spec, const struct rules *rules,
		      struct sender_setup *setup, struct cause *cause);
