/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/rules.h"

#include <criterion/criterion.h>

#include "reflect/seal.h"
#include "reflect/session.h"
#include "support/random.h"

/* Few enough bits vary that prefixes nest deeply and addresses fall in them. */
static struct ip_addr
random_address(uint64_t *seed)
{
	struct ip_addr addr = random_below(seed, 2)
				      ? ip_from_v4("\0\0\0\0")
				      : (struct ip_addr){{[3] = random_below(seed, 2)}};

	store_be32(addr.bytes + IP_V4_OFFSET, random_next(seed) & 0xc0810387);
	return addr;
}

static struct scope
random_scope(uint64_t *seed)
{
	return (struct scope){random_below(seed, 3) << 12, random_below(seed, 3)};
}

static struct peer
random_peer(uint64_t *seed)
{
	struct peer peer = {{default_settings, .scope = random_scope(seed)},
			    {.addr = random_address(seed)}};

	peer.prefix.length =
		128 -
		random_below(seed, ip_is_v4(&peer.prefix.addr) || random_below(seed, 8) ? 33 : 129);
	peer.prefix = prefix_network(&peer.prefix);
	peer.rule.settings.burst = 1 + random_below(seed, 1000);
	peer.rule.settings.total_rate.packets_per_s = random_below(seed, 2) * 10;
	return peer;
}

/* The order of precedence is port and VLAN, VLAN, port, none; and then the longest prefix. */
static const struct peer *
search_linearly(const struct rules *rules, struct scope at, const struct ip_addr *addr)
{
	const struct peer *peer, *best = NULL;
	int best_rank = -1;

	TABLE_FOREACH(peer, &rules->tables[RULES_PEERS]) {
		const struct scope scope = peer->rule.scope;
		const int rank =
			2000 * (scope.vlan != 0) + 1000 * (scope.port != 0) + peer->prefix.length;

		if (rank > best_rank && prefix_contains(&peer->prefix, addr) &&
		    (scope.vlan == 0 || scope.vlan == at.vlan) &&
		    (scope.port == 0 || scope.port == at.port)) {
			best = peer;
			best_rank = rank;
		}
	}
	return best;
}

Test(rules, a_sender_has_the_rule_that_a_linear_search_finds)
{
	static struct rules rules;
	struct cause cause;
	uint64_t seed = 4632;

	rules_init(&rules);
	for (int i = 0; i < 600; i++) {
		const struct peer peer = random_peer(&seed);

		cr_assert_eq(table_put(&rules.tables[RULES_PEERS], &peer, &cause), 0);
		for (int j = 0; j < 20; j++) {
			const struct ip_addr addr = random_address(&seed);
			const struct scope at = random_scope(&seed);

			if (rules_find_peer(&rules, at, &addr) !=
			    search_linearly(&rules, at, &addr))
				cr_assert_fail("%s among %d rules", ip_format(&addr).text, i);
		}
	}
	rules_free(&rules);
}

static void
edit_at_random(struct rules *rules, uint64_t *seed)
{
	struct table *table =
		&rules->tables[random_below(seed, 2) ? RULES_PEERS : RULES_PROVISIONS];
	const struct peer peer = random_peer(seed);
	const struct provision provision = {{.scope = random_scope(seed)},
					    .sender = random_address(seed)};
	struct cause cause;

	if (table->count > 0 && random_below(seed, 3) == 0)
		table_remove(table, table_at(table, random_below(seed, table->count)));
	else
		table_put(table,
			  table == &rules->tables[RULES_PEERS] ? (const void *)&peer : &provision,
			  &cause);
}

static bool
policies_are_right(const struct rules *rules)
{
	const struct provision *provision;
	const struct peer *peer;
	bool right = true;

	TABLE_FOREACH(peer, &rules->tables[RULES_PEERS])
		right &= rules_policy(rules, peer->rule.id)->settings == &peer->rule.settings &&
			 rules_policy(rules, peer->rule.id)->burst == peer->rule.settings.burst;
	TABLE_FOREACH(provision, &rules->tables[RULES_PROVISIONS]) {
		const struct policy *policy = rules_policy(rules, provision->rule.id);

		peer = search_linearly(rules, provision->rule.scope, &provision->sender);

		const struct policy *under =
			rules_policy(rules, peer != NULL ? peer->rule.id : RULE_DEFAULT);

		right &= policy->settings == &provision->rule.settings &&
			 policy->burst == under->burst && policy->total == under->total;
	}
	return right;
}

static bool
ids_are_kept(const struct table *before, const struct table *after)
{
	const struct rule *rule;

	TABLE_FOREACH(rule, after) {
		const struct rule *old = table_find(before, rule);

		if (old != NULL && old->id != rule->id)
			return false;
	}
	return true;
}

Test(rules, sealing_each_change_gives_the_right_policies_and_spares_the_old_copy)
{
	static struct rules copies[2];
	uint64_t seed = 8762;

	rules_init(&copies[0]);
	cr_assert_geq(rules_seal(&copies[0]), 0);
	for (int i = 0; i < 300; i++) {
		struct rules *old = &copies[i % 2], *new = &copies[1 - i % 2];

		rules_copy(new, old);
		for (size_t edits = 1 + random_below(&seed, 4); edits > 0; edits--)
			edit_at_random(new, &seed);
		cr_assert_geq(rules_seal(new), 0);
		cr_assert(policies_are_right(new) && policies_are_right(old), "change %d", i);
		cr_assert(ids_are_kept(&old->tables[RULES_PEERS], &new->tables[RULES_PEERS]));
		cr_assert(ids_are_kept(&old->tables[RULES_PROVISIONS],
				       &new->tables[RULES_PROVISIONS]));
		rules_free(old);
	}
	rules_free(&copies[0]);
}

Test(rules, a_change_to_full_tables_remakes_only_what_it_affects)
{
	static struct rules rules;
	struct peer peer = {{.settings = default_settings}, {.length = 120}};
	struct provision provision = {0};
	struct cause cause;

	rules_init(&rules);
	for (uint32_t i = 0; i < 65536; i++) {
		peer.prefix.addr = ip_from_v4((uint8_t[]){10, i >> 8, i, 0});
		provision.sender = ip_from_v4((uint8_t[]){10, i >> 8, i, 1});
		table_put(&rules.tables[RULES_PEERS], &peer, &cause);
		table_put(&rules.tables[RULES_PROVISIONS], &provision, &cause);
	}
	cr_assert_eq(rules_seal(&rules), 2 * 65536);
	cr_assert_eq(rules_seal(&rules), 0);
	cr_assert_eq(table_put(&rules.tables[RULES_PEERS], &peer, &cause), 0);
	cr_assert_eq(rules_seal(&rules), 2);
	rules_free(&rules);
}

static void
check_counts(const uint32_t *sequences, size_t count, uint32_t lost, uint32_t reordered,
	     uint32_t duplicates)
{
	struct session hot = {0};
	struct session_extra extra = {0};

	for (size_t i = 0; i < count; i++)
		session_observe((struct session_ref){&hot, &extra}, sequences[i], 0, 44);
	cr_assert(extra.lost == lost && extra.reordered == reordered &&
			  extra.duplicates == duplicates,
		  "from %u: %u lost, %u reordered, %u duplicates", sequences[0], extra.lost,
		  extra.reordered, extra.duplicates);
}

#define SEQUENCES(...)                                                                             \
	(const uint32_t[]){__VA_ARGS__}, ARRAY_SIZE(((const uint32_t[]){__VA_ARGS__}))

Test(session, loss_reordering_and_duplicates)
{
	check_counts(SEQUENCES(5, 6, 7), 0, 0, 0);
	check_counts(SEQUENCES(0, 0, 1, 4, 5, 2, 2, 4), 1, 1, 3);
	check_counts(SEQUENCES(1, 0, 2), 0, 1, 0);
	check_counts(SEQUENCES(UINT32_MAX - 1, 1, 0), 1, 1, 0);
	check_counts(SEQUENCES(10, 1000, 20, 999), 987, 2, 0);
}

Test(session, a_duplicate_is_one_however_long_ago_the_last_gap_was)
{
	for (uint64_t run = 100; run < UINT64_C(1) << 33; run += 1 << 30) {
		struct session hot = {0};
		struct session_extra extra = {0};
		const struct session_ref session = {&hot, &extra};

		session_observe(session, 1, 0, 44);
		session_observe(session, 3, 0, 44);
		hot.expected += run;
		session_observe(session, hot.expected - 1, 0, 44);
		session_observe(session, hot.expected - 9, 0, 44);
		cr_assert(extra.duplicates == 2 && extra.reordered == 0 && extra.lost == 1);
	}
}

Test(session, a_sender_that_starts_afresh_has_lost_nothing)
{
	check_counts(SEQUENCES(0, 1, 2, 0, 1, 2), 0, 0, 0);
	check_counts(SEQUENCES(900000, 3, 4), 0, 0, 0);
}
