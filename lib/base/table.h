/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A sorted set that is cheap to copy, because copies share their items. Items are reference-counted
 * and never changed. One thread owns all tables, and other threads may read a table once the owner
 * has stopped changing it.
 */
#pragma once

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
	const void **items;
	size_t count;
	size_t room;
};

#define TABLE_FOREACH(item, table)                                                                 \
	for (size_t item##_at = 0;                                                                 \
	     item##_at < (table)->count && ((item) = (table)->items[item##_at], 1); item##_at++)

/** Compares items whose first member is their name. The key of a search can then be a string. */
int table_compare_names(const void *a, const void *b);

/** Returns the index of the first item that is not less than the key, or else the count. */
size_t table_lower_bound(const struct table *table, const void *key);

/** Returns the item that compares equal to the key, or NULL. */
const void *table_find(const struct table *table, const void *key);

/** Stores a copy of the item, in place of any equal one. Returns 0, -ENOSPC or -ENOMEM. */
int table_put(struct table *table, const void *item, struct cause *cause);

/** Removes the item that compares equal to the key. Returns 0 or -ENOENT. */
int table_remove(struct table *table, const void *key);

/** Makes `to` a copy, without freeing what it held. Returns 0, or -ENOMEM and an empty table. */
int table_copy(struct table *to, const struct table *from);

/** Empties the table. An item that no table holds any more is wiped, since some are keys. */
void table_clear(struct table *table);
