/* SPDX-License-Identifier: BSD-3-Clause */
#include "reflect/rules.h"

#include <criterion/criterion.h>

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

Test(rules, the_longest_prefix_is_the_one_a_linear_search_finds)
{
	static struct rules rules;
	struct table *peers = &rules.tables[RULES_PEERS];
	struct cause cause;
	uint64_t seed = 4632;

	rules_init(&rules);
	for (int i = 0; i < 400; i++) {
		struct peer peer = {.prefix.addr = random_address(&seed)};

		peer.prefix.length =
			128 - random_below(&seed, ip_is_v4(&peer.prefix.addr) || i % 8 ? 32 : 129);
		peer.prefix = prefix_network(&peer.prefix);
		cr_assert_eq(table_put(peers, &peer, &cause), 0);
	}
	cr_assert_eq(rules_seal(&rules), 0);
	for (int i = 0; i < 5000; i++) {
		const struct ip_addr addr = random_address(&seed);
		const struct peer *peer, *best = NULL;

		TABLE_FOREACH(peer, peers)
			if (prefix_contains(&peer->prefix, &addr) &&
			    (best == NULL || peer->prefix.length > best->prefix.length))
				best = peer;
		if (rules.policies[rules_peer_policy(&rules, &addr)].settings !=
		    (best != NULL ? &best->settings : &default_settings))
			cr_assert_fail("%s", ip_format(&addr).text);
	}
	rules_free(&rules);
}

Test(table, a_copy_does_not_see_later_changes)
{
	struct table original = {.type = rules_table_type(RULES_LISTENERS)}, copy;
	struct listener listener = {.port = 1, .kind = LISTENER_STAMP};
	struct cause cause;

	cr_assert(table_put(&original, &listener, &cause) == 0 &&
		  table_copy(&copy, &original) == 0);
	listener.kind = LISTENER_TWAMP_LIGHT;
	cr_assert_eq(table_put(&original, &listener, &cause), 0);
	table_clear(&original);
	cr_assert_eq(((const struct listener *)table_find(&copy, &listener))->kind, LISTENER_STAMP);
	table_clear(&copy);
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
