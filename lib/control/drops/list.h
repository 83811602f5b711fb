/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The recent drops, with one entry for all that are alike. When it is full, the source and link
 * that hold most entries for one reason give up their oldest, so a flood displaces only itself.
 */
#pragma once

#include "base/shares.h"
#include "control/policy/rule_names.h"
#include "reflect/drop_words.h"

#define MAX_DROP_ENTRIES 256
#define ENTRIES_PER_SOURCE 4 /* for one reason */

struct drop_entry {
	struct drop_sample sample; /* the latest, with the count of all */
	struct drop_words words;
	const char *rule_kind; /* as in `show peers`; NULL if no rule was looked up */
	struct rule_name rule;

	/* The list sets these. */
	int64_t first_utc_ns;
	uint64_t order; /* of its last change */
	struct claimant claimant;

	/* These are for the log, and start as zeros. */
	uint64_t packets_logged;
	int64_t quiet_until_ns;
};

/** It starts as zeros, apart from the key. The entries are in no order. */
struct drop_list {
	struct share_key key;
	uint64_t changes;
	size_t count;
	struct drop_entry entries[MAX_DROP_ENTRIES];
	struct shares shares;
};

/** Adds an entry, or updates the one that is like it. Returns the list's own. */
struct drop_entry *drop_list_add(struct drop_list *list, const struct drop_entry *entry);

/** Removes the entry that a full list would give up. The list must not be empty. */
void drop_list_shrink(struct drop_list *list);

/** Removes an entry, and moves the last one into its place. */
void drop_list_remove(struct drop_list *list, struct drop_entry *entry);

/** Sorts the entries, oldest first. */
void drop_list_sort(struct drop_list *list);
