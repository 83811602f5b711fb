/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/seal.h"

#include <errno.h>

#include "reflect/settings.h"

struct sealing {
	struct rules *rules;
	bool all_provisions; /* so many are affected that it is quicker to remake them all */
	int changes;
	size_t visits; /* to provisioned sessions under changed peer rules */
	struct cause ignored;
};

static struct policy
make_policy(const struct rules *rules, const struct rule *rule, const struct settings *settings)
{
	struct rule_buckets *buckets = (struct rule_buckets *)&rule->buckets;
	struct policy policy = {
		.price = rate_price(settings->rate),
		.max_delay_ns = settings->max_delay_ns,
		.dscp = settings->dscp,
		.burst = settings->burst,
		.ecn = settings->ecn,
		.reply_dscp = settings->reply_dscp,
		.total = price_is_limit(buckets->total.price) ? &buckets->total : NULL,
		.settings = settings,
		.buckets = buckets,
		.id = rule->id,
		.peer_id = rule->id,
	};

	for (size_t i = 0; i < KEYS_AT_ONCE; i++) {
		policy.auth[i] = rules_key(rules, settings->auth.names[i]);
		policy.hmac_tlv[i] = rules_key(rules, settings->hmac_tlv.names[i]);
	}
	return policy;
}

/* A provisioned session is one of its peer's senders, unless it has a total-rate of its own. */
static struct policy
make_provision_policy(const struct rules *rules, const struct rule *rule,
		      const struct settings *settings, const struct policy *peer)
{
	struct policy policy = make_policy(rules, rule, settings);

	policy.provisioned = true;
	policy.peer_id = peer->id;
	if (!(rule->given & SETTING_BIT(TOTAL_RATE)))
		policy.total = peer->total;
	return policy;
}

/* Leaving out `auth` must not exempt a provisioned session from its peer's key. */
static void
merge_settings(const struct rule *provision, const struct policy *peer, struct settings *merged)
{
	memcpy(merged, peer->settings, sizeof(*merged));
	params_merge(settings_options, provision->given, &provision->settings, merged);
}

const struct policy *
rules_provision_policy(const struct rules *rules, const struct provision *provision,
		       const struct policy *peer, struct blend *blend)
{
	const struct policy *stored = rules_policy(rules, provision->rule.id);

	if (stored->peer_id == peer->id)
		return stored;
	merge_settings(&provision->rule, peer, &blend->settings);
	blend->policy = make_provision_policy(rules, &provision->rule, &blend->settings, peer);
	return &blend->policy;
}

static void
keep_level(struct shared_bucket *bucket, const struct shared_bucket *old)
{
	atomic_init(&bucket->paid_at, atomic_load(&old->paid_at));
}

/*
 * Gives a rule the ID and the buckets of the one that it replaces, or new ones. A bucket's level is
 * stored as a time, which is wrong at another rate, so such a bucket starts full.
 */
static void
succeed(const struct rules *rules, struct rule *rule, const struct rule *old)
{
	const struct settings *settings = &rule->settings;
	struct rule_buckets *buckets = &rule->buckets;

	*buckets = (struct rule_buckets){
		.total = {.price = rate_price(settings->total_rate), .burst = settings->burst}};
	rule->id = old != NULL ? old->id : policies_next_id(rules->sealed.policies);
	if (old == NULL)
		return;
	if (settings->train_limit.bits_per_s == old->settings.train_limit.bits_per_s)
		keep_level(&buckets->trains, &old->buckets.trains);
	if (settings->burst == old->settings.burst &&
	    memcmp(&settings->total_rate, &old->settings.total_rate, sizeof(struct rate)) == 0)
		keep_level(&buckets->total.bucket, &old->buckets.total.bucket);
}

static int
free_slot(struct rules *rules, const struct rule *old)
{
	return policies_set(&rules->sealed.policies, &(struct policy){.id = old->id});
}

/* Puts a prefix's provisioned sessions into their table again, so that they count as changed. */
static int
touch_provisions(struct sealing *sealing, const struct peer *peer)
{
	struct table *provisions = &sealing->rules->tables[RULES_PROVISIONS];
	const struct provision first = {.sender = peer->prefix.addr}, *provision;

	/* IPv4 lies inside these, where it would end the walk too early. */
	sealing->all_provisions |= ip_is_unspecified(&first.sender) && !ip_is_v4(&first.sender);
	TABLE_FOREACH_FROM(provision, provisions, table_lower_bound(provisions, &first)) {
		if (sealing->all_provisions || !prefix_contains(&peer->prefix, &provision->sender))
			break;
		sealing->all_provisions = ++sealing->visits > provisions->count;
		if (scopes_overlap(peer->rule.scope, provision->rule.scope) &&
		    table_put(provisions, provision, &sealing->ignored) < 0)
			return -ENOMEM;
	}
	return 0;
}

static int
seal_peer(struct sealing *sealing, const void *old, const void *new)
{
	struct rules *rules = sealing->rules;
	struct peer peer;

	if (touch_provisions(sealing, new ?: old) < 0)
		return -ENOMEM;
	if (new == NULL)
		return free_slot(rules, old);
	memcpy(&peer, new, offsetof(struct rule, buckets));
	peer.prefix = ((const struct peer *)new)->prefix;
	succeed(rules, &peer.rule, old);
	if (table_put(&rules->tables[RULES_PEERS], &peer, &sealing->ignored) < 0)
		return -ENOMEM;

	const struct rule *stored = table_find(&rules->tables[RULES_PEERS], &peer);
	const struct policy policy = make_policy(rules, stored, &stored->settings);

	return policies_set(&rules->sealed.policies, &policy);
}

static bool
is_keyed(const struct rule *rule)
{
	return rule != NULL && rule->settings.auth.names[0][0] != '\0';
}

static int
seal_provision(struct sealing *sealing, const void *old, const void *new)
{
	struct rules *rules = sealing->rules;
	struct provision provision;

	rules->sealed.keyed_provisions -= is_keyed(old);
	if (new == NULL)
		return free_slot(rules, old);
	memcpy(&provision, new, offsetof(struct rule, buckets));
	memcpy(&provision.sender, &((const struct provision *)new)->sender,
	       sizeof(provision) - offsetof(struct provision, sender));

	const struct policy peer =
		*rules_peer_policy(rules, provision.rule.scope, &provision.sender);

	merge_settings(new, &peer, &provision.rule.settings);
	succeed(rules, &provision.rule, old);
	if (table_put(&rules->tables[RULES_PROVISIONS], &provision, &sealing->ignored) < 0)
		return -ENOMEM;

	const struct rule *stored = table_find(&rules->tables[RULES_PROVISIONS], &provision);
	const struct policy policy = make_provision_policy(rules, stored, &stored->settings, &peer);

	rules->sealed.keyed_provisions += is_keyed(stored);
	return policies_set(&rules->sealed.policies, &policy);
}

/* Calls `seal` for each rule that has changed since the table was last sealed, or for them all. */
static int
seal_table(struct sealing *sealing, struct table *sealed, struct table *table, bool all,
	   int (*seal)(struct sealing *sealing, const void *old, const void *new))
{
	struct table edited = table_share(table);
	struct table_changes changes = {.before = sealed, .after = &edited};
	const void *rule;
	int rc = 0;

	sealing->changes += all ? table->count : 0;
	for (; rc == 0 && table_next_change(&changes); sealing->changes++)
		if (!all || changes.new == NULL)
			rc = seal(sealing, changes.old, changes.new);
	TABLE_FOREACH_FROM(rule, &edited, all ? 0 : edited.count)
		rc = rc ?: seal(sealing, table_find(sealed, rule), rule);
	table_clear(&edited);
	table_assign(sealed, table);
	return rc;
}

/* Policies point at their keys, so all must be remade if one has moved. */
static bool
have_keys_moved(const struct rules *rules)
{
	struct table_changes changes = {.before = &rules->sealed.keys,
					.after = &rules->tables[RULES_KEYS]};

	while (table_next_change(&changes))
		if (changes.old != NULL && changes.new != NULL)
			return true;
	return false;
}

static int
seal_defaults(struct rules *rules)
{
	/* The defaults have no rate and allow no trains, so nothing writes to these buckets. */
	static const struct rule none = {.id = RULE_DEFAULT};
	const struct policy policy = make_policy(rules, &none, &default_settings);

	return rules->sealed.policies != NULL ? 0 : policies_set(&rules->sealed.policies, &policy);
}

int
rules_seal(struct rules *rules)
{
	const bool all = have_keys_moved(rules);
	struct sealing sealing = {.rules = rules, .all_provisions = all};
	int rc = seal_defaults(rules);

	rc = rc
		     ?: seal_table(&sealing, &rules->sealed.peers, &rules->tables[RULES_PEERS], all,
				   seal_peer);
	rc = rc
		     ?: seal_table(&sealing, &rules->sealed.provisions,
				   &rules->tables[RULES_PROVISIONS], sealing.all_provisions,
				   seal_provision);
	table_assign(&rules->sealed.keys, &rules->tables[RULES_KEYS]);
	rules_index_ports(rules);
	return rc ?: sealing.changes;
}

void
rules_inherit(struct rules *rules, const struct rules *from)
{
	policies_release(rules->sealed.policies);
	rules->sealed.policies = policies_share(from->sealed.policies);
	table_assign(&rules->sealed.peers, &from->sealed.peers);
	table_assign(&rules->sealed.provisions, &from->sealed.provisions);
	table_assign(&rules->sealed.keys, &from->sealed.keys);
	rules->sealed.keyed_provisions = from->sealed.keyed_provisions;
}
