/* SPDX-License-Identifier: BSD-3-Clause */
#include "merge.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "memory.h"
#include "source.h"

static int
compare_identity(const struct site *a, const struct site *b)
{
	return strcmp(a->name, b->name) ?: strcmp(a->target, b->target);
}

/* The newest comes last, and so gives a merged site its labels and limits. */
static int
compare_sites(const void *left, const void *right)
{
	const struct site *a = *(struct site *const *)left, *b = *(struct site *const *)right;

	return compare_identity(a, b) ?: compare_int64(&a->period.to, &b->period.to) ?: strcmp(a->source->path, b->source->path);
}

static bool
any_overlap(struct site *const *group, size_t count)
{
	for (size_t i = 0; i < count; i++)
		for (size_t j = 0; j < i; j++)
			if (site_overlaps(group[i], group[j]))
				return true;
	return false;
}

/* An outage that is the last thing in its own file and period may not be the last of all. */
static int
settle_outages(struct site *site, struct cause *cause)
{
	for (size_t i = 0; i < site->outage_count; i++) {
		struct outage *outage = &site->outages[i];

		if (outage->end != END_LASTS)
			continue;

		int later = i + 1 < site->outage_count || site->last_answered >= outage->period.to;

		for (const struct site *part = site; part != NULL && later == 0; part = part->older)
			later = source_has_later(part, cause);
		if (later < 0)
			return later;
		if (later)
			outage->end = END_UNKNOWN;
	}
	return 0;
}

static void
give_title(struct site *const *sites, size_t count, size_t at)
{
	struct site *site = sites[at];
	bool same_name = false, same_target = false;

	for (size_t i = at > 0 ? at - 1 : 0; i <= at + 1 && i < count; i++) {
		same_name |= i != at && strcmp(site->name, sites[i]->name) == 0;
		same_target |= i != at && compare_identity(site, sites[i]) == 0;
	}
	if (!same_name)
		site->title = strdup(site->name);
	else if (asprintf(&site->title, "%s (%s)", site->name,
			  same_target ? site->source->path : site->target) < 0)
		site->title = NULL;
	text_make_printable(memory_need(site->title));
}

int
merge_sites(struct site **sites, size_t *count, struct cause *cause)
{
	size_t kept = 0;

	qsort(sites, *count, sizeof(struct site *), compare_sites);
	for (size_t first = 0, end = 0; first < *count; first = end) {
		while (end < *count && compare_identity(sites[first], sites[end]) == 0)
			end++;

		/* Once two appliances measure at a time, nothing says which one a third file
		 * continues. */
		const bool apart = any_overlap(&sites[first], end - first);

		for (size_t i = first; i < end; i++) {
			if (!apart && i + 1 < end)
				site_absorb(sites[i + 1], sites[i]);
			else if (!apart || sites[i]->run_count > 0)
				sites[kept++] = sites[i];
		}
	}
	*count = kept;
	for (size_t i = 0; i < kept; i++) {
		give_title(sites, kept, i);
		if (settle_outages(sites[i], cause) < 0)
			return -EIO;
	}
	return 0;
}
