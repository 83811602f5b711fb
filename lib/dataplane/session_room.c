/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/session_room.h"

/* This many random sessions nearly always include one of a holder that has half of the table. */
#define SAMPLES 16

/* A search costs cache misses, so a flood of forged sources gets one for this many packets. */
#define REST_AFTER_VAIN_SEARCH 64

#define NO_SESSION UINT32_MAX

/* Counts are estimates, so a smaller lead than this is no reason to evict. */
static uint32_t
margin(const struct session_table *table)
{
	return table->capacity / 128 + 1;
}

/* A favoured session is safe, unless its source has so many that they may well be replays. */
static uint32_t
weight_of(const struct session_table *table, struct session_ref session)
{
	if (session.hot->link == 0 || session.extra->held > 0)
		return 0;

	const struct claimant holder = session_table_holder(table, session);

	if (session.extra->favoured &&
	    shares_of_source(&table->shares, holder) <= table->capacity / 16 + margin(table))
		return 0;
	return shares_weight(&table->shares, holder);
}

static bool
is_condemned(const struct session_table *table, uint32_t number)
{
	for (uint32_t i = 0; i < table->condemned_count; i++)
		if (table->condemned[i] == number)
			return true;
	return false;
}

/* Marks the heaviest of some sessions for removal, if it weighs more than `least`. */
static bool
condemn_one(struct session_table *table, uint32_t least)
{
	uint32_t heaviest = NO_SESSION;

	for (int i = 0; i < SAMPLES && table->condemned_count < SESSION_MOST_CONDEMNED; i++) {
		table->random = table->random * UINT64_C(6364136223846793005) + 1;

		const uint32_t number = (table->random >> 32) * table->ever_used >> 32;
		const uint32_t weight = weight_of(table, session_table_at(table, number));

		if (weight > least && !is_condemned(table, number)) {
			heaviest = number;
			least = weight;
		}
	}
	if (heaviest != NO_SESSION)
		table->condemned[table->condemned_count++] = heaviest;
	return heaviest != NO_SESSION;
}

static bool
is_full(const struct session_table *table)
{
	return table->active - table->condemned_count >= table->capacity;
}

static bool
make_room_for_open(struct session_table *table, uint32_t weight)
{
	if (table->vain_for > 0 && weight + margin(table) > table->vain_weight) {
		table->vain_for--;
		return false;
	}
	if (table->active < table->capacity + SESSION_SPARES / 2 &&
	    condemn_one(table, weight + margin(table)))
		return true;
	table->vain_weight = weight;
	table->vain_for = weight > margin(table) ? REST_AFTER_VAIN_SEARCH : 0;
	return false;
}

struct session_ref
session_room_add(struct session_table *table, const struct session_key *key, bool favoured)
{
	const struct claimant claimant = session_table_claimant(table, key->link, key->addresses,
								key->v6_heads[0], favoured);

	if (shares_of_source(&table->shares, claimant) >= table->capacity - table->capacity / 8)
		return (struct session_ref){0};
	if (!favoured && is_full(table) &&
	    !make_room_for_open(table, shares_weight(&table->shares, claimant)))
		return (struct session_ref){0};
	/* One that finds nobody to evict keeps a spare place, which a second search wins back. */
	for (int search = 0; search < 2 && favoured && is_full(table); search++)
		condemn_one(table, 0);
	return session_table_add(table, key, favoured);
}

unsigned int
session_room_evict(struct session_table *table)
{
	const uint32_t before = table->active;

	while (table->condemned_count > 0) {
		const uint32_t number = table->condemned[--table->condemned_count];

		if (table->hot[number].link != 0 && table->extra[number].held == 0)
			session_table_remove(table, number);
	}
	return before - table->active;
}
