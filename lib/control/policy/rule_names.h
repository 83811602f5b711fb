/* SPDX-License-Identifier: BSD-3-Clause */
/* How peer rules and provisioned sessions are named, in commands and in what is shown. */
#pragma once

#include "control/core/control.h"

/* The values of these are a struct peer and a struct provision. */
extern const struct param scope_options[];
extern const struct param identity_options[]; /* of a provisioned session, with its scope */

struct rule_name {
	char text[256];
};

/** These return the words after `peer del` and after `session del` that name a rule. */
struct rule_name peer_name(const struct peer *peer);
struct rule_name provision_name(const struct provision *provision);
