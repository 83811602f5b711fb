/* SPDX-License-Identifier: BSD-3-Clause */
#include "site.h"

#include <math.h>
#include <stdlib.h>

#include "memory.h"

static enum grade
grade_of(const struct figures *figures)
{
	/* Changed marks keep their own colour when they are all that broke the SLA. */
	if (figures->sla == SLA_BROKEN && figures->broken_limits != 1 << LIMIT_MARKS)
		return GRADE_BROKEN;
	if (figures->sla == SLA_BROKEN || verdict_blames_path(figures_marks(figures)))
		return GRADE_ALTERED;
	if (figures_lost(figures) > 0)
		return GRADE_LOSS;
	return figures->measured > 0 ? GRADE_CLEAN : GRADE_UNMEASURED;
}

void
site_add_interval(struct site *site, const struct grid *grid, struct period period,
		  const struct figures *figures)
{
	const int64_t idle = period.to - period.from - figures->measured;

	if (site->run_count == 0 || period.from > site->period.to) {
		site->runs = memory_grow(site->runs, site->run_count, sizeof(*site->runs));
		site->runs[site->run_count++] = (struct run){period, .idle_first = idle};
	}

	struct run *run = &site->runs[site->run_count - 1];

	run->period.to = MAX(run->period.to, period.to);
	run->idle_last = idle;
	site->period = period_union(site->period, period);
	if (figures->received > 0)
		site->last_answered = period.from;
	figures_add(&site->figures, figures);
	grid_paint(grid, site->grades, period, grade_of(figures));
}

static void
append_outage(struct site *site, struct outage outage)
{
	site->outages = memory_grow(site->outages, site->outage_count, sizeof(outage));
	site->outages[site->outage_count++] = outage;
	site->down += outage.duration;
}

/* Returns the first run that ends after a time. */
static size_t
find_run(const struct site *site, int64_t time)
{
	size_t low = 0, high = site->run_count;

	while (low < high) {
		const size_t middle = (low + high) / 2;

		if (site->runs[middle].period.to <= time)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

void
site_add_outage(struct site *site, const struct grid *grid, struct outage outage, int64_t to)
{
	const struct period whole = outage.period;
	bool included = false;

	for (size_t i = find_run(site, whole.from);
	     i < site->run_count && site->runs[i].period.from < MAX(whole.to, whole.from + 1);
	     i++) {
		const struct period run = site->runs[i].period;
		const struct period part = {MAX(run.from, whole.from), MIN(run.to, whole.to)};

		outage.period.from = included ? outage.period.from : part.from;
		outage.period.to = part.to;
		outage.duration += part.to - part.from;
		grid_paint(grid, site->grades, part, GRADE_DOWN);
		included = true;
	}
	if (!included)
		return;
	outage.began_earlier = whole.from < outage.period.from;
	/* An end in the interval that is still open is a real end, though it is not yet counted. */
	if (whole.to > MAX(to, outage.period.to))
		outage.end = END_CLIPPED;
	else if (outage.end == END_UP)
		outage.period.to = whole.to;
	if (outage.end == END_LASTS && site->last_answered >= whole.to)
		outage.end = END_UNKNOWN;
	append_outage(site, outage);
}

void
site_add_event(struct site *site, struct event event)
{
	site->events = memory_grow(site->events, site->event_count, sizeof(event));
	site->events[site->event_count++] = event;
}

/* One file may stop in the very interval in which the next starts. */
static bool
hands_over(const struct run *first, const struct run *next)
{
	const struct period a = first->period, b = next->period;

	return a.from <= b.from && a.to <= b.to && (a.from < b.from || a.to < b.to) &&
	       period_overlap(a, b) <= first->idle_last + next->idle_first;
}

bool
site_overlaps(const struct site *a, const struct site *b)
{
	for (size_t i = 0, j = 0; i < a->run_count && j < b->run_count;) {
		const struct run *one = &a->runs[i], *other = &b->runs[j];

		if (period_overlap(one->period, other->period) > 0 && !hands_over(one, other) &&
		    !hands_over(other, one))
			return true;
		if (one->period.to < other->period.to)
			i++;
		else
			j++;
	}
	return false;
}

void
site_absorb(struct site *site, struct site *older)
{
	figures_add(&site->figures, &older->figures);
	site->period = period_union(site->period, older->period);
	site->last_answered = MAX(site->last_answered, older->last_answered);
	for (size_t i = 0; i < older->outage_count; i++)
		append_outage(site, older->outages[i]);
	for (size_t i = 0; i < older->event_count; i++)
		site_add_event(site, older->events[i]);
	older->event_count = 0;
	for (int column = 0; column < MAX_COLUMNS; column++)
		site->grades[column] = MAX(site->grades[column], older->grades[column]);
	site->older = older;
	/* Both start with their times. */
	if (site->outage_count > 1)
		qsort(site->outages, site->outage_count, sizeof(*site->outages), compare_int64);
	if (site->event_count > 1)
		qsort(site->events, site->event_count, sizeof(*site->events), compare_int64);
}

double
site_availability(const struct site *site)
{
	if (site->figures.measured == 0)
		return NAN;
	if (site->outage_count == 0)
		return 1;
	return fmin(fmax(1 - (double)site->down / (double)site->figures.measured, 0), 1 - 1e-12);
}

double
site_loss(const struct site *site)
{
	const struct figures *figures = &site->figures;

	return figures->sent == 0 ? NAN : (double)figures_lost(figures) / (double)figures->sent;
}

void
site_release(struct site *site)
{
	for (size_t i = 0; i < site->event_count; i++)
		free(site->events[i].detail);
	free(site->events);
	free(site->outages);
	free(site->runs);
	free(site->name);
	free(site->target);
	free(site->sla);
	free(site->title);
	json_decref(site->labels);
}
