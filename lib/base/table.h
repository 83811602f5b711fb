/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A sorted set whose copies share their items, which are never changed. A copy costs nothing, and a
 * change to it costs about the square root of its size. Any thread may read or copy a table that no
 * other thread is changing.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "base/cause.h"

/* Gives -1, 0 or 1, for use in compare functions. */
#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

struct table_type {
	const char *plural; /* for the error at the limit */
	size_t limit;
	size_t item_size;
	int (*compare)(const void *a, const void *b);
};

struct table {
	const struct table_type *type;
	struct table_index *index;
	size_t count;
};

/** Returns the item at this place in the order, or NULL if there are not so many. */
const void *table_at(const struct table *table, size_t at);

#define TABLE_FOREACH_FROM(item, table, first)                                                     \
	for (size_t item##_at = (first); ((item) = table_at(table, item##_at)) != NULL; item##_at++)

#define TABLE_FOREACH(item, table) TABLE_FOREACH_FROM(item, table, 0)

/** Compares items whose first member is their name. The key of a search can then be a string. */
int table_compare_names(const void *a, const void *b);

/** Returns the index of the first item that is not less than the key, or else the count. */
size_t table_lower_bound(const struct table *table, const void *key);

/** Returns the item that compares equal to the key, or NULL. */
const void *table_find(const struct table *table, const void *key);

/** Stores a copy of the item, in place of any equal one. Returns 0, -ENOSPC or -ENOMEM. */
int table_put(struct table *table, const void *item, struct cause *cause);

/** Removes the item that compares equal to the key. Returns 0, -ENOENT or -ENOMEM. */
int table_remove(struct table *table, const void *key);

/** Returns a copy, which needs table_clear() like any table. */
struct table table_share(const struct table *table);

/** Makes `to` a copy of `from`, in place of what it held. */
void table_assign(struct table *to, const struct table *from);

/** Returns true if one is a copy of the other and neither has changed since. */
static inline bool
table_is_same(const struct table *a, const struct table *b)
{
	return a->index == b->index;
}

/** Empties the table. An item that no table holds any more is wiped, since some are keys. */
void table_clear(struct table *table);

/** A walk through the differences of two tables. Set the first two members, and zero the rest. */
struct table_changes {
	const struct table *before;
	const struct table *after;
	const void *old; /* NULL for an item that was added */
	const void *new; /* NULL for one that was removed */
	size_t before_at;
	size_t after_at;
};

/**
 * Finds the next item that was added, removed or put again, or returns false. If one table began as
 * a copy of the other, the walk visits only the neighbourhood of each change.
 */
bool table_next_change(struct table_changes *changes);
