/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The policies of sealed rules, by their rules' IDs. A rule keeps its ID for as long as it exists,
 * through changes and reloads, so its counts and buckets stay its own. Copies share their pages.
 */
#pragma once

#include "reflect/policy.h"

/*
 * An ID fits a session's `policy` field. Its low bits are a slot, of which there are twice as many
 * as there can be rules. The rest tells the rule from earlier ones in that slot.
 */
#define RULE_ID_BITS 24
#define RULE_SLOTS (UINT32_C(1) << 18)
#define POLICY_PAGE_SLOTS 256

/* The ID of the defaults, which apply where no rule does. */
#define RULE_DEFAULT 0

struct policy_pages {
	uint32_t last_id;
	struct policy *pages[RULE_SLOTS / POLICY_PAGE_SLOTS];
};

/** Returns the policy of a rule that exists. */
static inline const struct policy *
policies_at(const struct policy_pages *policies, uint32_t id)
{
	return &policies->pages[id % RULE_SLOTS / POLICY_PAGE_SLOTS][id % POLICY_PAGE_SLOTS];
}

/** Returns the policy of a rule that may have gone, or NULL if it has. */
const struct policy *policies_find(const struct policy_pages *policies, uint32_t id);

/** Returns an ID whose slot is free. The policies must have been set at least once. */
uint32_t policies_next_id(const struct policy_pages *policies);

/**
 * Stores a policy under its ID, without changing any copy. One without settings frees its slot.
 * *policies starts as NULL. Returns 0 or -ENOMEM.
 */
int policies_set(struct policy_pages **policies, const struct policy *policy);

/** Returns a copy. Both of these accept NULL. */
struct policy_pages *policies_share(struct policy_pages *policies);
void policies_release(struct policy_pages *policies);
