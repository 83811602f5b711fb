/* SPDX-License-Identifier: BSD-3-Clause */
#include "figures.h"

#include <math.h>

#include "base/util.h"

static enum verdict
worse(enum verdict a, enum verdict b)
{
	static const uint8_t ranks[VERDICTS] = {[VERDICT_PRESERVED] = 1,
						[VERDICT_REFUSED] = 2,
						[VERDICT_REMARKED] = 3,
						[VERDICT_BLEACHED] = 4,
						[VERDICT_DROPPED] = 5};

	return ranks[b] > ranks[a] ? b : a;
}

struct figures
figures_empty(void)
{
	struct figures figures = {.clock_error = HISTORY_UNKNOWN};

	for (int way = 0; way < WAYS; way++)
		figures.delays[way] = (struct delay){.min = HISTORY_UNKNOWN,
						     .max = HISTORY_UNKNOWN,
						     .worst_p99 = HISTORY_UNKNOWN,
						     .worst_pdv = HISTORY_UNKNOWN};
	return figures;
}

/* A damaged file must not make a sum overflow. */
static void
add(int64_t *sum, int64_t more)
{
	*sum += MIN(more, INT64_MAX / 4 - *sum);
}

/* HISTORY_UNKNOWN is less than any time, so MAX() passes over it. */
static void
add_delay(struct delay *sum, const struct delay *more)
{
	if (more->samples == 0)
		return;
	add(&sum->samples, more->samples);
	sum->sum += more->sum;
	if (sum->min == HISTORY_UNKNOWN || (more->min != HISTORY_UNKNOWN && more->min < sum->min))
		sum->min = more->min;
	sum->max = MAX(sum->max, more->max);
	sum->worst_p99 = MAX(sum->worst_p99, more->worst_p99);
	sum->worst_pdv = MAX(sum->worst_pdv, more->worst_pdv);
}

static void
add_way(struct way *sum, const struct way *more)
{
	add(&sum->lost, more->lost);
	add(&sum->ce_marks, more->ce_marks);
	for (int field = 0; field < MARK_FIELDS; field++) {
		add(&sum->altered[field], more->altered[field]);
		sum->verdicts[field] = worse(sum->verdicts[field], more->verdicts[field]);
	}
}

void
figures_add(struct figures *sum, const struct figures *more)
{
	add(&sum->measured, more->measured);
	add(&sum->sent, more->sent);
	add(&sum->received, more->received);
	add(&sum->skipped, more->skipped);
	add(&sum->reordered, more->reordered);
	add(&sum->duplicates, more->duplicates);
	add(&sum->intervals_judged, more->intervals_judged);
	add(&sum->intervals_broken, more->intervals_broken);
	sum->clock_error = MAX(sum->clock_error, more->clock_error);
	sum->unsynchronised |= more->unsynchronised;
	sum->sla = MAX(sum->sla, more->sla);
	sum->broken_limits |= more->broken_limits;
	for (int way = 0; way < WAYS; way++)
		add_delay(&sum->delays[way], &more->delays[way]);
	for (int direction = 0; direction < DIRECTIONS; direction++)
		add_way(&sum->ways[direction], &more->ways[direction]);
}

int64_t
figures_unplaced(const struct figures *figures)
{
	return MAX(figures_lost(figures) - figures->ways[FORWARD].lost -
			   figures->ways[REVERSE].lost,
		   0);
}

enum verdict
figures_marks(const struct figures *figures)
{
	enum verdict worst = VERDICT_UNKNOWN;

	for (int direction = 0; direction < DIRECTIONS; direction++)
		for (int field = 0; field < MARK_FIELDS; field++)
			worst = worse(worst, figures->ways[direction].verdicts[field]);
	return worst;
}

int64_t
delay_mean(const struct delay *delay)
{
	return delay->samples > 0 ? llround(delay->sum / (double)delay->samples) : HISTORY_UNKNOWN;
}
