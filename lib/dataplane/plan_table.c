/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/plan_table.h"

#include <rte_hash_crc.h>

#include "dataplane/memory.h"

struct plan_table *
plan_table_create(int node)
{
	struct plan_table *table = memory_map(sizeof(*table), node);

	if (table == NULL)
		return NULL;
	for (uint16_t number = PLAN_NUMBERS - 1; number > 0; number--) {
		table->entries[number].next = table->first_free;
		table->first_free = number;
	}
	return table;
}

void
plan_table_destroy(struct plan_table *table)
{
	memory_unmap(table, sizeof(*table));
}

static uint16_t
find(const struct plan_table *table, const struct plan *plan, uint32_t hash)
{
	uint16_t number = table->chains[hash % PLAN_NUMBERS];

	while (number != 0 && (table->entries[number].hash != hash ||
			       memcmp(&table->plans[number], plan, plan_size(plan)) != 0))
		number = table->entries[number].next;
	return number;
}

static uint16_t
add(struct plan_table *table, const struct plan *plan, uint32_t hash)
{
	const uint16_t number = table->first_free;
	uint16_t *chain = &table->chains[hash % PLAN_NUMBERS];

	table->first_free = table->entries[number].next;
	table->entries[number] = (struct plan_entry){.hash = hash, .next = *chain};
	*chain = number;
	memcpy(&table->plans[number], plan, plan_size(plan));
	table->active++;
	return number;
}

/*
 * Once the table is half full, a new plan is added only if its session asks for it twice in a row.
 */
static bool
has_room_for(struct plan_table *table, size_t session_number, uint32_t hash)
{
	uint32_t *candidate = &table->candidates[session_number % PLAN_CANDIDATES];
	const bool repeated = *candidate == hash;

	*candidate = hash;
	return table->first_free != 0 && (repeated || table->active < PLAN_NUMBERS / 2);
}

void
plan_table_assign(struct plan_table *table, struct session_extra *session, size_t session_number)
{
	const struct plan *plan = &table->draft.plan;
	const uint32_t hash = rte_hash_crc(plan, plan_size(plan), 0);

	plan_table_release(table, session);

	uint16_t number = find(table, plan, hash);

	if (number == 0 && has_room_for(table, session_number, hash))
		number = add(table, plan, hash);
	table->entries[number].users += number != 0;
	session->plan = number;
}

void
plan_table_release(struct plan_table *table, struct session_extra *session)
{
	const uint16_t number = session->plan;
	struct plan_entry *entry = &table->entries[number];

	session->plan = 0;
	if (number == 0 || --entry->users > 0)
		return;

	uint16_t *link = &table->chains[entry->hash % PLAN_NUMBERS];

	while (*link != number)
		link = &table->entries[*link].next;
	*link = entry->next;
	entry->next = table->first_free;
	table->first_free = number;
	table->active--;
}
