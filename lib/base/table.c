/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/table.h"

#include <errno.h>
#include <stdalign.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

struct shared_item {
	size_t holders;
	alignas(max_align_t) char item[];
};

static struct shared_item *
shared(const void *item)
{
	return (struct shared_item *)((const char *)item - offsetof(struct shared_item, item));
}

static void
release(const struct table *table, size_t at)
{
	struct shared_item *entry = shared(table->items[at]);

	if (--entry->holders == 0) {
		explicit_bzero(entry->item, table->type->item_size);
		free(entry);
	}
}

int
table_compare_names(const void *a, const void *b)
{
	return strcmp(a, b);
}

size_t
table_lower_bound(const struct table *table, const void *key)
{
	size_t low = 0, high = table->count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (table->type->compare(table->items[middle], key) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static bool
holds_at(const struct table *table, size_t at, const void *key)
{
	return at < table->count && table->type->compare(table->items[at], key) == 0;
}

const void *
table_find(const struct table *table, const void *key)
{
	size_t at = table_lower_bound(table, key);

	return holds_at(table, at, key) ? table->items[at] : NULL;
}

static int
open_gap(struct table *table, size_t at)
{
	if (table->count == table->room) {
		const void **items =
			reallocarray(table->items, 2 * table->room + 1, sizeof(*items));

		if (items == NULL)
			return -ENOMEM;
		table->items = items;
		table->room = 2 * table->room + 1;
	}
	memmove(table->items + at + 1, table->items + at,
		(table->count++ - at) * sizeof(*table->items));
	return 0;
}

int
table_put(struct table *table, const void *item, struct cause *cause)
{
	size_t at = table_lower_bound(table, item);
	bool replacing = holds_at(table, at, item);

	if (!replacing && table->count == table->type->limit)
		return cause_set(cause, ENOSPC, "the limit is %zu %s", table->type->limit,
				 table->type->plural);

	struct shared_item *entry = malloc(sizeof(*entry) + table->type->item_size);

	if (entry == NULL || (!replacing && open_gap(table, at) < 0)) {
		free(entry);
		return cause_set(cause, ENOMEM, "out of memory");
	}
	entry->holders = 1;
	memcpy(entry->item, item, table->type->item_size);
	if (replacing)
		release(table, at);
	table->items[at] = entry->item;
	return 0;
}

int
table_remove(struct table *table, const void *key)
{
	size_t at = table_lower_bound(table, key);

	if (!holds_at(table, at, key))
		return -ENOENT;
	release(table, at);
	memmove(table->items + at, table->items + at + 1,
		(--table->count - at) * sizeof(*table->items));
	return 0;
}

int
table_copy(struct table *to, const struct table *from)
{
	*to = (struct table){.type = from->type};
	if (from->count == 0)
		return 0;
	to->items = calloc(from->count, sizeof(*to->items));
	if (to->items == NULL)
		return -ENOMEM;
	to->room = from->count;
	for (; to->count < from->count; to->count++) {
		to->items[to->count] = from->items[to->count];
		shared(to->items[to->count])->holders++;
	}
	return 0;
}

void
table_clear(struct table *table)
{
	for (size_t at = 0; at < table->count; at++)
		release(table, at);
	free(table->items);
	*table = (struct table){.type = table->type};
}
