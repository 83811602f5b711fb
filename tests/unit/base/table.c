/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/table.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <string.h>

#include "base/util.h"
#include "support/random.h"

#define KEYS 3000

struct item {
	uint32_t key;
	uint32_t version;
};

static size_t comparisons;

static int
compare(const void *a, const void *b)
{
	comparisons++;
	return ORDER(((const struct item *)a)->key, ((const struct item *)b)->key);
}

static const struct table_type type = {"items", 100000, sizeof(struct item), compare};

/** A table, and a plain array that says what it must hold. A version of 0 is no item. */
struct modelled {
	struct table table;
	uint32_t versions[KEYS];
};

static bool
agrees(const struct modelled *each)
{
	size_t count = 0;

	for (uint32_t key = 0; key < KEYS; key++) {
		const struct item *item = table_find(&each->table, &(struct item){.key = key});

		if ((item != NULL ? item->version : 0) != each->versions[key] ||
		    table_lower_bound(&each->table, &(struct item){.key = key}) != count ||
		    (item != NULL && table_at(&each->table, count++) != item))
			return false;
	}
	return count == each->table.count && table_at(&each->table, count) == NULL;
}

static bool
changes_agree(const struct modelled *before, const struct modelled *after)
{
	struct table_changes changes = {.before = &before->table, .after = &after->table};

	for (uint32_t key = 0; key < KEYS; key++) {
		const struct item wanted = {.key = key};

		if (before->versions[key] != after->versions[key] &&
		    (!table_next_change(&changes) ||
		     changes.old != table_find(&before->table, &wanted) ||
		     changes.new != table_find(&after->table, &wanted)))
			return false;
	}
	return !table_next_change(&changes);
}

Test(table, copies_agree_with_plain_arrays_as_they_grow_and_shrink)
{
	static struct modelled copies[4];
	struct cause cause;
	uint64_t seed = 5357;
	uint32_t version = 0;

	for (size_t i = 0; i < ARRAY_SIZE(copies); i++)
		copies[i].table.type = &type;
	for (int round = 0; round < 300; round++) {
		struct modelled *one = &copies[random_below(&seed, ARRAY_SIZE(copies))];
		const struct modelled *other = &copies[random_below(&seed, ARRAY_SIZE(copies))];
		const uint32_t span = 1 + random_below(&seed, KEYS),
			       first = random_below(&seed, KEYS - span + 1);
		const bool growing = round / 30 % 2 == 0;

		if (one != other && random_below(&seed, 2)) {
			table_assign(&one->table, &other->table);
			memcpy(one->versions, other->versions, sizeof(one->versions));
		}
		for (size_t edits = random_below(&seed, round % 3 ? 5 : 3 * span); edits > 0;
		     edits--) {
			const struct item item = {first + random_below(&seed, span), ++version};
			const bool put = (random_below(&seed, 50) > 0) == growing;

			if ((put ? table_put(&one->table, &item, &cause)
				 : table_remove(&one->table, &item)) !=
			    (put || one->versions[item.key] != 0 ? 0 : -ENOENT))
				cr_assert_fail("round %d", round);
			one->versions[item.key] = put ? item.version : 0;
		}
		cr_assert(agrees(one) && agrees(other) && changes_agree(other, one), "round %d",
			  round);
	}
	for (size_t i = 0; i < ARRAY_SIZE(copies); i++)
		table_clear(&copies[i].table);
}

Test(table, finding_one_change_in_a_large_table_visits_few_items)
{
	struct table before = {.type = &type};
	struct cause cause;

	for (uint32_t key = 0; key < 65536; key++)
		table_put(&before, &(struct item){2 * key, 1}, &cause);

	struct table after = table_share(&before);
	struct table_changes changes = {.before = &before, .after = &after};

	comparisons = 0;
	cr_assert_eq(table_put(&after, &(struct item){70001, 2}, &cause), 0);
	cr_assert(table_next_change(&changes) && changes.old == NULL);
	cr_assert_not(table_next_change(&changes));
	cr_assert_lt(comparisons, 600);
	table_clear(&before);
	table_clear(&after);
}
