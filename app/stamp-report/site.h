/* SPDX-License-Identifier: BSD-3-Clause */
/* What is known of one sender in the period: at first from one file, and then from all of them. */
#pragma once

#include <jansson.h>

#include "figures.h"
#include "grid.h"

/** Intervals that follow one another without a hole. */
struct run {
	struct period period;
	int64_t idle_first; /* how much of its first interval was not measured */
	int64_t idle_last;
};

enum outage_end {
	END_UP,      /* the site answered again */
	END_CLIPPED, /* it went on after the period */
	END_UNKNOWN, /* measuring stopped, and began again later */
	END_LASTS,   /* nothing has been measured since */
};

struct outage {
	struct period period;
	int64_t duration; /* within the intervals included */
	bool began_earlier;
	enum outage_end end;
};

struct event {
	int64_t at;
	enum history_event_kind kind;
	char *detail;
};

struct source;

struct site {
	const struct source *source;
	int64_t id; /* in that file */
	char *name;
	char *target;
	char *sla;
	json_t *labels;
	char *title;        /* the name, and what tells it from others of that name */
	struct site *older; /* the same path in another file, whose figures this one has taken */
	bool wanted;        /* by the scan in progress */

	struct figures figures;
	struct period period;  /* from its first interval to its last */
	int64_t last_answered; /* the start of the last interval with a reply */
	int64_t down;
	struct run *runs; /* in its own file */
	size_t run_count;
	struct outage *outages;
	size_t outage_count;
	struct event *events;
	size_t event_count;

	uint8_t grades[MAX_COLUMNS];
	struct figures *columns; /* only for a site that gets charts; `older` ones share them */
};

/** Intervals must come in the order of their starts. */
void site_add_interval(struct site *site, const struct grid *grid, struct period period,
		       const struct figures *figures);

/** Adds the part of an outage that lies in the site's intervals, all of which have been added. */
void site_add_outage(struct site *site, const struct grid *grid, struct outage outage, int64_t to);
void site_add_event(struct site *site, struct event event);

/** Tells whether two files measured at the same time. */
bool site_overlaps(const struct site *a, const struct site *b);

/** Takes over the figures, outages and events of the same path in another file. */
void site_absorb(struct site *site, struct site *older);

/** From 0 to 1, and 1 only without outages; NAN if nothing was measured. */
double site_availability(const struct site *site);

/** From 0 to 1; NAN if nothing was sent. */
double site_loss(const struct site *site);

static inline bool
site_is_down(const struct site *site)
{
	return site->outage_count > 0 && site->outages[site->outage_count - 1].end == END_LASTS;
}

void site_release(struct site *site);
