/* SPDX-License-Identifier: BSD-3-Clause */
#include "report.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/log.h"
#include "memory.h"
#include "merge.h"

/* In the order of sites, altered marks are as bad as this much loss. */
#define LOSS_LIKE_ALTERED 0.01

static bool
same_file(const char *a, const char *b)
{
	struct stat one, other;

	return stat(a, &one) == 0 && stat(b, &other) == 0 && one.st_dev == other.st_dev &&
	       one.st_ino == other.st_ino;
}

static int
open_sources(struct report *report, const struct options *options, struct period *extent,
	     struct cause *cause)
{
	size_t count = 0;

	while (options->histories[count] != NULL)
		count++;
	report->sources = memory_need(calloc(count + 1, sizeof(*report->sources)));
	for (size_t i = 0; i < count; i++) {
		const char *path = options->histories[i];
		bool repeated = false;

		for (size_t j = 0; j < i; j++)
			repeated |= same_file(options->histories[j], path);
		if (repeated)
			continue;

		struct source *source = &report->sources[report->source_count++];

		if (source_open(source, path, options, cause) < 0 ||
		    source_extent(source, extent, cause) < 0)
			return -EIO;
	}
	return 0;
}

/* Two appliances never measure the same delays to the nanosecond. */
static bool
is_copy(const struct source *a, const struct source *b)
{
	bool has_delays = false;

	if (a->count != b->count)
		return false;
	for (size_t i = 0; i < a->count; i++) {
		const struct site *one = &a->sites[i], *other = &b->sites[i];

		if (strcmp(one->name, other->name) != 0 ||
		    strcmp(one->target, other->target) != 0 ||
		    one->period.from != other->period.from || one->period.to != other->period.to ||
		    one->figures.measured != other->figures.measured ||
		    one->figures.sent != other->figures.sent ||
		    one->figures.received != other->figures.received ||
		    one->figures.delays[ROUND_TRIP].sum != other->figures.delays[ROUND_TRIP].sum)
			return false;
		has_delays |= one->figures.delays[ROUND_TRIP].samples > 0;
	}
	return has_delays;
}

static void
gather(struct report *report, struct source *source)
{
	for (const struct source *other = report->sources; other < source; other++) {
		if (is_copy(other, source)) {
			log_warning("%s is a copy of %s, and counts once", source->path,
				    other->path);
			return;
		}
	}
	for (size_t i = 0; i < source->count; i++) {
		report->sites = memory_grow(report->sites, report->count, sizeof(struct site *));
		report->sites[report->count++] = &source->sites[i];
	}
}

#define BADNESSES 6

static void
measure_badness(const struct site *site, double badness[BADNESSES])
{
	const struct figures *figures = &site->figures;

	/* fmax() passes over a figure that is not known. */
	badness[0] = figures->sla == SLA_BROKEN;
	badness[1] = fmax(1 - site_availability(site), 0);
	badness[2] = (double)figures->intervals_broken / (double)MAX(figures->intervals_judged, 1);
	badness[3] = fmax(site_loss(site),
			  verdict_blames_path(figures_marks(figures)) ? LOSS_LIKE_ALTERED : 0);
	badness[4] = figures->measured > 0;
	badness[5] = (double)figures->delays[ROUND_TRIP].worst_p99;
}

static int
compare_worst_first(const void *left, const void *right)
{
	const struct site *a = *(struct site *const *)left, *b = *(struct site *const *)right;
	double one[BADNESSES], other[BADNESSES];

	measure_badness(a, one);
	measure_badness(b, other);
	for (int i = 0; i < BADNESSES; i++)
		if (one[i] != other[i])
			return one[i] > other[i] ? -1 : 1;
	return strcmp(a->title, b->title);
}

static void
tally(struct report *report, const struct site *site)
{
	report->period = period_union(report->period, site->period);
	report->tally.broken += site->figures.sla == SLA_BROKEN;
	report->tally.met += site->figures.sla == SLA_MET;
	report->tally.with_outages += site->outage_count > 0;
	report->tally.still_down += site_is_down(site);
	report->tally.altered += verdict_blames_path(figures_marks(&site->figures));
	report->tally.unmeasured += site->figures.measured == 0;
}

/* Which sites are the worst is known only now, and columns for all would take too much memory. */
static int
read_columns(struct report *report, struct cause *cause)
{
	report->columns = memory_need(malloc(sizeof(struct figures[CHARTED_SITES][MAX_COLUMNS])));
	for (int i = 0; i < CHARTED_SITES * MAX_COLUMNS; i++)
		report->columns[i] = figures_empty();
	for (size_t i = 0; i < MIN(report->count, CHARTED_SITES); i++)
		for (struct site *part = report->sites[i]; part != NULL; part = part->older)
			part->columns = &report->columns[i * MAX_COLUMNS];
	for (size_t i = 0; i < report->source_count; i++)
		if (source_read_columns(&report->sources[i], &report->grid, cause) < 0)
			return -EIO;
	return 0;
}

int
report_read(struct report *report, const struct options *options, struct cause *cause)
{
	struct period extent = {0};

	if (open_sources(report, options, &extent, cause) < 0)
		return -EIO;
	report->grid = grid_make(extent, MAX_COLUMNS);
	for (size_t i = 0; i < report->source_count; i++) {
		if (source_read(&report->sources[i], &report->grid, cause) < 0)
			return -EIO;
		gather(report, &report->sources[i]);
	}
	if (report->count == 0 && (options->sites[0] != NULL || options->labels[0] != NULL))
		return cause_set(cause, ENOENT, "no site matches --site and --label");
	if (report->count > 0) {
		if (merge_sites(report->sites, &report->count, cause) < 0)
			return -EIO;
		qsort(report->sites, report->count, sizeof(struct site *), compare_worst_first);
	}
	for (size_t i = 0; i < report->count; i++)
		tally(report, report->sites[i]);
	if (options->html != NULL && read_columns(report, cause) < 0)
		return -EIO;
	/* A reader that waits on a pager would keep the appliance's write-ahead log growing. */
	for (size_t i = 0; i < report->source_count; i++)
		source_close(&report->sources[i]);
	return 0;
}

void
report_release(struct report *report)
{
	for (size_t i = 0; i < report->source_count; i++)
		source_release(&report->sources[i]);
	free(report->sources);
	free(report->sites);
	free(report->columns);
}
