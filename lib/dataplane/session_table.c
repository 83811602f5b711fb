/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/session_table.h"

#include <errno.h>
#include <sys/random.h>

#include "dataplane/memory.h"

_Static_assert(SESSION_BYTES <= 192, "the documented memory of a session");
_Static_assert(SESSION_TABLE_MAX + SESSION_SPARES < 1 << SESSION_POLICY_BITS,
	       "free sessions chain through that");

static size_t
table_bytes(uint32_t capacity)
{
	return sizeof(struct session) + (capacity + SESSION_SPARES) * SESSION_BYTES +
	       RULE_SLOTS * sizeof(struct tally) + (SESSION_MAX_PROBES + 1) * sizeof(uint32_t);
}

int
session_table_init(struct session_table *table, uint32_t capacity, int node)
{
	const uint32_t places = capacity + SESSION_SPARES;

	*table = (struct session_table){.capacity = capacity,
					.home_slots = places * SESSION_SLOTS_EACH,
					.share_key = share_key_make()};
	if (getrandom(table->seeds, sizeof(table->seeds), 0) != sizeof(table->seeds))
		return -errno;
	for (size_t term = 0; term < SESSION_HASH_TERMS; term++)
		table->seeds[term][1] |= 1;

	struct session *dummy = memory_map(table_bytes(capacity), node);

	if (dummy == NULL)
		return -ENOMEM;
	table->hot = dummy + 1;
	table->extra = (struct session_extra *)(table->hot + places);
	table->tallies = (struct tally *)(table->extra + places);
	table->slots = (uint32_t *)(table->tallies + RULE_SLOTS);
	table->plans = plan_table_create(node);
	return table->plans != NULL ? 0 : -ENOMEM;
}

void
session_table_free(struct session_table *table)
{
	plan_table_destroy(table->plans);
	if (table->hot != NULL)
		memory_unmap(table->hot - 1, table_bytes(table->capacity));
}

struct session_ref
session_table_add(struct session_table *table, const struct session_key *key,
		  enum session_rank rank)
{
	uint32_t hash = session_table_hash(table, key);
	uint32_t *slot = session_table_home(table, hash), *end = slot + SESSION_MAX_PROBES;

	while (slot < end && *slot != 0)
		slot++;
	if (slot == end || table->active == table->capacity + SESSION_SPARES)
		return (struct session_ref){0};

	uint32_t number = table->first_free != 0 ? table->first_free - 1 : table->ever_used++;
	struct session_ref session = session_table_at(table, number);

	if (table->first_free != 0)
		table->first_free = session.hot->policy;
	*session.hot = (struct session){.addresses = key->addresses,
					.ports = key->ports,
					.link = key->link,
					.ssid = key->ssid};
	*session.extra = (struct session_extra){.rank = rank};
	memcpy(session.extra->v6_heads, key->v6_heads, sizeof(key->v6_heads));
	*slot = (number + 1) << SESSION_TAG_BITS | (uint8_t)hash;
	table->active++;
	tallies_at(table->tallies, RULE_DEFAULT)->sessions++;
	shares_count(&table->shares, session_table_holder(table, session), 1);
	return session;
}

void
session_table_rank(struct session_table *table, struct session_ref session, enum session_rank rank)
{
	if (session.extra->rank == rank)
		return;
	shares_count(&table->shares, session_table_holder(table, session), -1);
	session.extra->rank = rank;
	shares_count(&table->shares, session_table_holder(table, session), 1);
}

static uint32_t *
home_of(const struct session_table *table, struct session_ref session)
{
	const struct session *hot = session.hot;
	struct session_key key = {.addresses = hot->addresses,
				  .ports = hot->ports,
				  .link = hot->link,
				  .ssid = hot->ssid};

	memcpy(key.v6_heads, session.extra->v6_heads, sizeof(key.v6_heads));
	return session_table_home(table, session_table_hash(table, &key));
}

void
session_table_remove(struct session_table *table, uint32_t number)
{
	struct session_ref session = session_table_at(table, number);
	uint32_t *hole = home_of(table, session);

	while (*hole >> SESSION_TAG_BITS != number + 1)
		hole++;
	/* Move later entries back into the hole, or a search would stop there and miss them. */
	for (uint32_t *next = hole + 1; *next != 0 && next - hole < SESSION_MAX_PROBES; next++) {
		if (home_of(table, session_table_in_slot(table, *next)) <= hole) {
			*hole = *next;
			hole = next;
		}
	}
	*hole = 0;
	plan_table_release(table->plans, session.extra);
	tallies_leave(table->tallies, session.hot->policy);
	shares_count(&table->shares, session_table_holder(table, session), -1);
	*session.hot = (struct session){.policy = table->first_free};
	table->first_free = number + 1;
	table->active--;
}

void
session_table_forget(struct session_table *table, const struct session_key *key)
{
	struct session_ref session = session_table_find(table, key);

	if (session.hot != NULL && session.extra->held == 0)
		session_table_remove(table, session.hot - table->hot);
}

unsigned int
session_table_sweep(struct session_table *table, unsigned int visits, int64_t now_ns,
		    int64_t timeout_ns)
{
	uint32_t before = table->active;

	for (; visits > 0 && table->active > 0; visits--) {
		uint32_t number = table->sweep_at;
		struct session_ref session = session_table_at(table, number);

		table->sweep_at = number + 1 == table->ever_used ? 0 : number + 1;
		/* Test last_sent_ns first, so that a busy session costs only one cache line. */
		if (session.hot->link != 0 && now_ns - session.hot->last_sent_ns >= timeout_ns &&
		    session.extra->held == 0 && session_idle_ns(session, now_ns) >= timeout_ns)
			session_table_remove(table, number);
	}
	return before - table->active;
}
