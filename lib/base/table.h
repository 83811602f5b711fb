/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A sorted set that is cheap to copy: copies share their items, which are counted and never
 * changed. One thread owns every table; others may read one that it has stopped changing.
 */
#pragma once

#include <stddef.h>

#include "base/cause.h"

/* For compare functions. */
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

/** For items that start with their name, which is then all that a key need be. */
int table_compare_names(const void *a, const void *b);

/** The index of the first item that is not less than the key, or the count. */
size_t table_lower_bound(const struct table *table, const void *key);

const void *table_find(const struct table *table, const void *key);

/** Stores a copy of the item, in place of any equal one. Returns 0, -ENOSPC or -ENOMEM. */
int table_put(struct table *table, const void *item, struct cause *cause);

/** Returns 0 or -ENOENT. */
int table_remove(struct table *table, const void *key);

/** Makes `to` a copy. On -ENOMEM it is empty. */
int table_copy(struct table *to, const struct table *from);

/** Empties the table. An item that no table holds any more is wiped, since some are keys. */
void table_clear(struct table *table);
