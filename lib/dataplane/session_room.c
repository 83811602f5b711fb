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

/* A source or a link that has no more than this is not what fills the table. */
static uint32_t
modest(const struct session_table *table)
{
	return table->capacity / 16 + margin(table);
}

/** The holder of a session, or a newcomer. The counts are of sessions of its rank. */
struct party {
	enum session_rank rank;
	uint32_t link;
	uint32_t of_source;
	uint32_t of_link;
	uint32_t weight;
};

static struct party
party_of(const struct session_table *table, struct claimant claimant, uint32_t link,
	 enum session_rank rank)
{
	return (struct party){
		rank, session_table_link(link), shares_of_source(&table->shares, claimant),
		shares_of_link(&table->shares, claimant), shares_weight(&table->shares, claimant)};
}

/* How readily a session gives way to a newcomer. */
enum yielding {
	YIELDS_NOT,
	YIELDS_LAST,
	YIELDS_LATE,
	YIELDS_SOON,
	YIELDS_FIRST,
};

/* A favoured source that has very many sessions may well be replays, so it counts as open. */
static bool
is_exposed(const struct session_table *table, const struct party *holder)
{
	return holder->rank == SESSION_RANK_OPEN || holder->of_source > modest(table);
}

static bool
has_richer_link(const struct session_table *table, const struct party *holder,
		const struct party *newcomer)
{
	return holder->link != newcomer->link &&
	       holder->of_link > newcomer->of_link + margin(table);
}

static enum yielding
yielding_to_open(const struct session_table *table, const struct party *holder,
		 const struct party *newcomer)
{
	if (holder->weight <= newcomer->weight + margin(table))
		return YIELDS_NOT;
	if (is_exposed(table, holder))
		return YIELDS_FIRST;
	return has_richer_link(table, holder, newcomer) && holder->of_link > modest(table)
		       ? YIELDS_SOON
		       : YIELDS_NOT;
}

static enum yielding
exposed_yielding(const struct session_table *table, const struct party *holder,
		 const struct party *newcomer)
{
	const bool neighbour = holder->link == newcomer->link;
	/* Only the operator and TWAMP-Control can add such sources, so they are no flood. */
	const bool owed =
		newcomer->rank == SESSION_RANK_ARRANGED && newcomer->of_source <= margin(table);

	if (holder->of_link > modest(table))
		return neighbour || owed || holder->of_link > newcomer->of_link ? YIELDS_FIRST
										: YIELDS_LATE;
	return neighbour || owed || newcomer->of_link <= modest(table) ? YIELDS_LATE : YIELDS_NOT;
}

/* Copies of one captured packet never go on to a second Sequence Number. */
static bool
may_be_replay(struct session_ref session)
{
	return session_packets(session) - session.extra->duplicates <= 1;
}

static enum yielding
favoured_yielding(const struct session_table *table, struct session_ref session,
		  const struct party *holder, const struct party *newcomer)
{
	const bool many = holder->of_link > modest(table);

	if (has_richer_link(table, holder, newcomer) && many)
		return YIELDS_SOON;
	if (holder->rank > newcomer->rank)
		return YIELDS_NOT;
	if (holder->link != newcomer->link)
		return has_richer_link(table, holder, newcomer) ? YIELDS_LAST : YIELDS_NOT;
	if (holder->rank < newcomer->rank ||
	    holder->of_source > newcomer->of_source + margin(table) ||
	    (many && may_be_replay(session)))
		return many ? YIELDS_SOON : YIELDS_LAST;
	return YIELDS_NOT;
}

/* Returns 0 if the session stays. Of those that yield alike, a low rank goes first, then weight. */
static uint64_t
order_for_evicting(const struct session_table *table, struct session_ref session,
		   const struct party *newcomer)
{
	if (session.hot->link == 0 || session.extra->held > 0)
		return 0;

	const struct party holder = party_of(table, session_table_holder(table, session),
					     session.hot->link, session.extra->rank);
	const bool exposed = is_exposed(table, &holder);
	enum yielding yielding;

	if (newcomer->rank == SESSION_RANK_OPEN)
		yielding = yielding_to_open(table, &holder, newcomer);
	else if (exposed)
		yielding = exposed_yielding(table, &holder, newcomer);
	else
		yielding = favoured_yielding(table, session, &holder, newcomer);
	if (yielding == YIELDS_NOT)
		return 0;
	return (uint64_t)yielding << 33 |
	       (uint64_t)(exposed || holder.rank != SESSION_RANK_ARRANGED) << 32 | holder.weight;
}

static bool
is_condemned(const struct session_table *table, uint32_t number)
{
	for (uint32_t i = 0; i < table->condemned_count; i++)
		if (table->condemned[i] == number)
			return true;
	return false;
}

/* Marks for removal the one of some sessions that yields most readily, if any does. */
static bool
condemn_one(struct session_table *table, const struct party *newcomer)
{
	uint32_t chosen = NO_SESSION;
	uint64_t best = 0;

	for (int i = 0; i < SAMPLES && table->condemned_count < SESSION_MOST_CONDEMNED; i++) {
		table->random = table->random * UINT64_C(6364136223846793005) + 1;

		const uint32_t number = (table->random >> 32) * table->ever_used >> 32;
		const uint64_t order =
			order_for_evicting(table, session_table_at(table, number), newcomer);

		if (order > best && !is_condemned(table, number)) {
			chosen = number;
			best = order;
		}
	}
	if (chosen != NO_SESSION)
		table->condemned[table->condemned_count++] = chosen;
	return chosen != NO_SESSION;
}

static bool
is_full(const struct session_table *table)
{
	return table->active - table->condemned_count >= table->capacity;
}

static bool
make_room_for_open(struct session_table *table, const struct party *newcomer)
{
	const uint32_t weight = newcomer->weight;

	if (table->vain_for > 0 && weight + margin(table) > table->vain_weight) {
		table->vain_for--;
		return false;
	}
	if (table->active < table->capacity + SESSION_SPARES / 2 && condemn_one(table, newcomer))
		return true;
	table->vain_weight = weight;
	table->vain_for = weight > margin(table) ? REST_AFTER_VAIN_SEARCH : 0;
	return false;
}

/*
 * One that finds nobody to evict keeps a spare place, which a second search wins back. Most of the
 * spares are kept from a link that has many sessions.
 */
static bool
make_room_for_favoured(struct session_table *table, const struct party *newcomer)
{
	bool found = false;

	for (int search = 0; search < 2 && is_full(table); search++)
		found |= condemn_one(table, newcomer);
	return found || newcomer->of_link <= modest(table) ||
	       table->active < table->capacity + SESSION_SPARES / 4;
}

struct session_ref
session_room_add(struct session_table *table, const struct session_key *key, enum session_rank rank)
{
	const struct party newcomer = party_of(
		table,
		session_table_claimant(table, key->link, key->addresses, key->v6_heads[0], rank),
		key->link, rank);

	if (newcomer.of_source >= table->capacity - table->capacity / 8)
		return (struct session_ref){0};
	if (is_full(table) &&
	    !(rank == SESSION_RANK_OPEN ? make_room_for_open(table, &newcomer)
					: make_room_for_favoured(table, &newcomer)))
		return (struct session_ref){0};
	return session_table_add(table, key, rank);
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
