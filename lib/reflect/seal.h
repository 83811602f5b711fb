/* SPDX-License-Identifier: BSD-3-Clause */
/* Works out the policies of edited rules, at a cost that follows the size of the edit. */
#pragma once

#include "reflect/rules.h"

/**
 * Brings the policies and the index of ports up to date. Every key that settings name must exist.
 * Returns about how many rules changed, or -ENOMEM, after which the rules can only be freed.
 */
int rules_seal(struct rules *rules);

/**
 * Has freshly loaded rules succeed sealed ones. When they are sealed, each rule that both have
 * keeps its ID and the levels of its buckets.
 */
void rules_inherit(struct rules *rules, const struct rules *from);

/** A policy that is made for one packet, and the settings that it points to. */
struct blend {
	struct policy policy;
	struct settings settings;
};

/**
 * Returns a provisioned session's policy under a peer rule. A session that spans several scopes may
 * meet a different peer rule in each, and only one of those policies is stored.
 */
const struct policy *rules_provision_policy(const struct rules *rules,
					    const struct provision *provision,
					    const struct policy *peer, struct blend *blend);
