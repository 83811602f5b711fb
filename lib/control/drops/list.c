/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/drops/list.h"

#include <stdlib.h>

/* The loop declares `entry`. */
#define ENTRIES_FOREACH(entry, list)                                                               \
	for (struct drop_entry * (entry) = (list)->entries;                                        \
	     (entry) < (list)->entries + (list)->count; (entry)++)

static bool
has_same_holder(const struct drop_sample *a, const struct drop_sample *b)
{
	return a->reason == b->reason && a->port == b->port && a->vlan == b->vlan &&
	       ip_source(&a->source) == ip_source(&b->source);
}

/* The source port is left out, because each run of a sender has a new one. */
static bool
is_alike(const struct drop_sample *a, const struct drop_sample *b)
{
	return has_same_holder(a, b) && ip_equal(&a->source, &b->source) &&
	       ip_equal(&a->destination, &b->destination) &&
	       a->destination_port == b->destination_port && a->protocol == b->protocol &&
	       a->detail == b->detail && a->rule == b->rule;
}

void
drop_list_remove(struct drop_list *list, struct drop_entry *entry)
{
	shares_count(&list->shares, entry->claimant, -1);
	memmove(entry, &list->entries[--list->count], sizeof(*entry));
}

void
drop_list_shrink(struct drop_list *list)
{
	struct drop_entry *chosen = list->entries;
	uint32_t most = 0;

	ENTRIES_FOREACH(entry, list)
	{
		const uint32_t weight = shares_weight(&list->shares, entry->claimant);

		if (weight > most || (weight == most && entry->order < chosen->order)) {
			chosen = entry;
			most = weight;
		}
	}
	drop_list_remove(list, chosen);
}

static struct drop_entry *
find_or_make(struct drop_list *list, const struct drop_sample *sample)
{
	struct drop_entry *oldest = NULL;
	unsigned int held = 0;

	ENTRIES_FOREACH(entry, list)
	{
		if (!has_same_holder(&entry->sample, sample))
			continue;
		if (is_alike(&entry->sample, sample))
			return entry;
		if (held++ == 0 || entry->order < oldest->order)
			oldest = entry;
	}
	if (held >= ENTRIES_PER_SOURCE)
		drop_list_remove(list, oldest);
	else if (list->count == MAX_DROP_ENTRIES)
		drop_list_shrink(list);

	struct drop_entry *made = &list->entries[list->count++];

	*made = (struct drop_entry){
		.first_utc_ns = sample->utc_ns,
		.claimant = drop_sample_claimant(sample, &list->key),
	};
	shares_count(&list->shares, made->claimant, 1);
	return made;
}

struct drop_entry *
drop_list_add(struct drop_list *list, const struct drop_entry *entry)
{
	struct drop_entry *kept = find_or_make(list, &entry->sample);
	const uint64_t earlier = kept->sample.packets;

	kept->sample = entry->sample;
	kept->sample.packets += earlier;
	kept->words = entry->words;
	kept->order = ++list->changes;
	kept->rule_kind = entry->rule_kind;
	kept->rule = entry->rule;
	return kept;
}

static int
compare_times(const void *left, const void *right)
{
	const struct drop_entry *a = left, *b = right;

	return ORDER(a->sample.utc_ns, b->sample.utc_ns) ?: ORDER(a->order, b->order);
}

void
drop_list_sort(struct drop_list *list)
{
	qsort(list->entries, list->count, sizeof(*list->entries), compare_times);
}
