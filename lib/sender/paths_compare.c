/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/paths_compare.h"

#include <math.h>
#include <stdlib.h>

#include "base/json.h"
#include "base/time_text.h"
#include "sender/paths_findings.h"

/* The hosts' own queues and cores can set flows apart by less than this. */
#define LEAST_GAP (100 * NS_PER_US)

struct comparison {
	struct paths_findings findings;
	const struct paths_flow *flows;
	size_t count;
	uint64_t most_probes; /* of any flow */
	bool doubtful;        /* the flows may differ in a way that could not be pinned down */
};

static uint64_t
probes_of(const struct paths_flow *flow)
{
	return flow->received + flow->lost;
}

/* Returns how many rounds a flow missed. The end of a run can cut the last round short. */
static double
rounds_missed(const struct comparison *all, size_t i)
{
	return fmax((double)(all->most_probes - probes_of(&all->flows[i])) - 1, 0);
}

/* Returns NULL if the median is not known, or covers another time than the other flows' medians. */
static const struct paths_delay *
delay_of(const struct comparison *all, size_t i, int direction)
{
	const struct paths_flow *flow = &all->flows[i];
	const struct paths_delay *delay =
		direction == PATHS_EITHER_WAY ? &flow->rtt : &flow->directions[direction].delay;

	return delay->bounded && rounds_missed(all, i) <= sqrt((double)all->most_probes) / 2 ? delay
											     : NULL;
}

/* Spans every median. Its least upper bound is what a slower flow must exceed. */
struct medians {
	struct range lows;
	struct range highs;
};

static struct medians
medians_of(const struct comparison *all, int direction)
{
	struct medians medians = {0};

	for (size_t i = 0; i < all->count; i++) {
		const struct paths_delay *delay = delay_of(all, i, direction);

		if (delay != NULL) {
			range_add(&medians.lows, delay->low);
			range_add(&medians.highs, delay->high);
		}
	}
	return medians;
}

static bool
is_slower(const struct paths_delay *delay, int64_t than)
{
	return delay != NULL && delay->low - than > LEAST_GAP;
}

static int64_t
middle(int64_t *values, size_t count)
{
	qsort(values, count, sizeof(*values), compare_int64);
	return values[(count - 1) / 2];
}

/* Returns the median delay of the flows that may be as fast as any. There is always one. */
static int64_t
fast_delay(const struct comparison *all, int direction)
{
	const int64_t fastest = medians_of(all, direction).highs.min;
	int64_t values[PATHS_MAX];
	size_t count = 0;

	for (size_t i = 0; i < all->count; i++) {
		const struct paths_delay *delay = delay_of(all, i, direction);

		if (delay != NULL && !is_slower(delay, fastest))
			values[count++] = delay->p50;
	}
	return middle(values, count);
}

/* Flows that are clearly slower than other slow flows are on another member, so they go apart. */
static void
report_slow(struct comparison *all, struct paths_group *slow)
{
	while (slow->size > 0) {
		struct paths_group group = {.direction = slow->direction};
		int64_t values[PATHS_MAX], fastest = INT64_MAX;

		for (size_t i = 0; i < all->count; i++)
			if (slow->has[i])
				fastest = MIN(fastest, delay_of(all, i, slow->direction)->high);
		for (size_t i = 0; i < all->count; i++) {
			const struct paths_delay *delay = delay_of(all, i, slow->direction);

			if (!slow->has[i] || is_slower(delay, fastest))
				continue;
			values[group.size] = delay->p50;
			paths_group_add(&group, i);
			slow->has[i] = false;
			slow->size--;
		}
		paths_found_delay(&all->findings, &group,
				  middle(values, group.size) - fast_delay(all, slow->direction));
	}
}

/*
 * The clocks' offset is the same for every flow, so one-way delays compare without synchronised
 * clocks. It is not if the flows reach several reflectors, so the round trip must bear a gap out.
 */
static void
compare_delay(struct comparison *all)
{
	struct paths_group slow[DIRECTIONS + 1] = {0};
	struct medians medians[DIRECTIONS + 1];

	for (int direction = 0; direction <= PATHS_EITHER_WAY; direction++) {
		slow[direction].direction = direction;
		medians[direction] = medians_of(all, direction);
	}
	for (size_t i = 0; i < all->count; i++) {
		const struct paths_delay *rtt = delay_of(all, i, PATHS_EITHER_WAY);
		bool placed = false;

		if (!is_slower(rtt, medians[PATHS_EITHER_WAY].highs.min))
			continue;
		for (int direction = 0; direction < DIRECTIONS; direction++) {
			const struct paths_delay *delay = delay_of(all, i, direction);
			const int64_t fastest = medians[direction].highs.min;

			if (is_slower(delay, fastest) &&
			    !is_slower(delay,
				       fastest + rtt->high - medians[PATHS_EITHER_WAY].lows.min)) {
				paths_group_add(&slow[direction], i);
				placed = true;
			}
		}
		if (!placed)
			paths_group_add(&slow[PATHS_EITHER_WAY], i);
	}
	for (int direction = 0; direction <= PATHS_EITHER_WAY; direction++)
		report_slow(all, &slow[direction]);
}

static void
report_suspects(struct comparison *all, const enum paths_side *sides, int direction,
		const char *text)
{
	struct paths_group group = {.direction = direction};

	for (size_t i = 0; i < all->count; i++)
		if (sides[i] == PATHS_SUSPECT)
			paths_group_add(&group, i);
	all->doubtful |= group.size > 0;
	paths_remark(&all->findings, &group, text);
}

static struct paths_tally
loss_of(const struct comparison *all, size_t i, int direction)
{
	const struct paths_flow *flow = &all->flows[i];
	const uint64_t unplaced =
		flow->lost - flow->directions[FORWARD].lost - flow->directions[REVERSE].lost;
	const double missed = rounds_missed(all, i), packets = (double)probes_of(flow) + missed;

	if (direction == PATHS_EITHER_WAY)
		return (struct paths_tally){(double)(flow->lost - flow->excused),
					    (double)flow->excused + missed, packets};
	return (struct paths_tally){(double)flow->directions[direction].lost,
				    (double)unplaced + missed, packets};
}

/* Tells whether a flow that is known to lose too much does so in this direction. */
static bool
loses_in(const struct comparison *all, size_t i, int direction, const struct paths_tally *usual)
{
	const int opposite = direction == FORWARD ? REVERSE : FORWARD;
	const struct paths_tally other_way = loss_of(all, i, opposite);

	return paths_exceeds(loss_of(all, i, direction), usual[direction], all->count) ||
	       (other_way.hits + other_way.maybe == 0 && loss_of(all, i, direction).hits > 0);
}

/* Flows are picked by all their loss, because how much of it gets a direction is partly luck. */
static void
compare_loss(struct comparison *all)
{
	struct paths_tally tallies[PATHS_MAX] = {0};
	struct paths_tally usual[DIRECTIONS + 1] = {0};
	enum paths_side sides[PATHS_MAX];
	bool placed[PATHS_MAX] = {0};

	for (size_t i = 0; i < all->count; i++)
		tallies[i] = loss_of(all, i, PATHS_EITHER_WAY);
	if (!paths_split(tallies, all->count, sides))
		return;
	for (int direction = 0; direction <= PATHS_EITHER_WAY; direction++)
		for (size_t i = 0; i < all->count; i++)
			if (sides[i] == PATHS_USUAL)
				paths_tally_add(&usual[direction], loss_of(all, i, direction));
	for (int direction = 0; direction <= PATHS_EITHER_WAY; direction++) {
		struct paths_group group = {.direction = direction};
		struct paths_tally theirs = {0};

		for (size_t i = 0; i < all->count; i++) {
			if (sides[i] != PATHS_WORSE ||
			    (direction == PATHS_EITHER_WAY ? placed[i]
							   : !loses_in(all, i, direction, usual)))
				continue;
			placed[i] = true;
			paths_group_add(&group, i);
			paths_tally_add(&theirs, loss_of(all, i, direction));
		}
		paths_found_loss(&all->findings, &group, theirs, usual[direction]);
	}
	report_suspects(all, sides, PATHS_EITHER_WAY,
			"may lose more than the others, but too few probes were sent to be sure");
}

/* TWAMP Light cannot tell a flow whose marks are all cleared from a reflector that reads none. */
static void
report_unread_marks(struct comparison *all)
{
	struct paths_group group = {.direction = FORWARD};
	bool any_read = false;

	for (size_t i = 0; i < all->count; i++) {
		const struct paths_flow *flow = &all->flows[i];
		const bool read = flow->directions[FORWARD].marks[MARK_DSCP].seen > 0;

		any_read |= read;
		if (!read && flow->received > 0)
			paths_group_add(&group, i);
	}
	if (!any_read)
		return;
	all->doubtful |= group.size > 0;
	paths_remark(
		&all->findings, &group,
		"may have had every mark cleared, as the reflector told only the others' marks");
}

static void
compare_mark(struct comparison *all, enum direction direction, enum mark_field field)
{
	struct paths_tally tallies[PATHS_MAX] = {0}, usual = {0};
	enum paths_side sides[PATHS_MAX];
	uint64_t most_seen = 0;

	for (size_t i = 0; i < all->count; i++)
		most_seen = MAX(most_seen, all->flows[i].directions[direction].marks[field].seen);
	/* A flow that was down for a while may have missed a rewrite that struck all the others. */
	for (size_t i = 0; i < all->count; i++) {
		const struct paths_mark *mark = &all->flows[i].directions[direction].marks[field];

		tallies[i] =
			(struct paths_tally){(double)mark->rewritten,
					     (double)(most_seen - mark->seen), (double)most_seen};
	}
	if (!paths_split(tallies, all->count, sides))
		return;
	/* The report counts only the packets that were seen. */
	for (size_t i = 0; i < all->count; i++) {
		tallies[i].packets -= tallies[i].maybe;
		if (sides[i] == PATHS_USUAL)
			paths_tally_add(&usual, tallies[i]);
	}
	for (int value = 0; value < DSCP_COUNT; value++) {
		struct paths_group group = {.direction = direction};
		struct paths_tally theirs = {0};

		for (size_t i = 0; i < all->count; i++) {
			if (sides[i] != PATHS_WORSE ||
			    all->flows[i].directions[direction].marks[field].arrived != value)
				continue;
			paths_group_add(&group, i);
			paths_tally_add(&theirs, tallies[i]);
		}
		paths_found_rewrite(&all->findings, &group, field, value, theirs, usual);
	}
	report_suspects(
		all, sides, direction,
		field == MARK_DSCP
			? "may have their DSCP rewritten more, but too few probes were sent to be sure"
			: "may have their ECN rewritten more, but too few probes were sent to be sure");
}

/* Without this, a list of slow flows would seem to clear those that lost too much to be timed. */
static void
report_untimed(struct comparison *all)
{
	struct paths_group group = {.direction = PATHS_EITHER_WAY};

	for (size_t i = 0; i < all->count; i++)
		if (all->flows[i].received > 0 && delay_of(all, i, PATHS_EITHER_WAY) == NULL)
			paths_group_add(&group, i);
	paths_remark(&all->findings, &group, "had too few replies for their delay to be compared");
}

/* Says why no difference was found, and returns whether that means that there is none. */
static bool
explain_absence(struct comparison *all, const struct medians *rtt)
{
	json_t *sentences = all->findings.sentences;

	if (all->count == 1) {
		json_array_append_new(sentences,
				      json_string("one flow has no other to be compared with"));
	} else if (rtt->lows.count < all->count) {
		json_array_append_new(
			sentences,
			json_sprintf("too few replies to compare the flows: %zu of %zu lack enough",
				     all->count - (size_t)rtt->lows.count, all->count));
	} else if (!all->doubtful) {
		json_array_append_new(
			sentences,
			json_sprintf(
				"no difference was found among the %zu flows; their median RTTs are within %s",
				all->count, time_format(rtt->highs.max - rtt->lows.min).text));
		return true;
	}
	return false;
}

json_t *
paths_compare(const struct paths_flow *flows, size_t count)
{
	struct comparison all = {
		{flows, count, json_array(), json_array()}, flows, count, 0, false};

	for (size_t i = 0; i < count; i++)
		all.most_probes = MAX(all.most_probes, probes_of(&flows[i]));
	compare_delay(&all);
	compare_loss(&all);
	for (int direction = 0; direction < DIRECTIONS; direction++)
		for (int field = 0; field < MARK_FIELDS; field++)
			compare_mark(&all, direction, field);
	report_unread_marks(&all);
	if (json_array_size(all.findings.differences) > 0)
		report_untimed(&all);

	const struct medians rtt = medians_of(&all, PATHS_EITHER_WAY);
	json_t *differ = json_array_size(all.findings.differences) > 0 ? json_true()
			 : explain_absence(&all, &rtt)                 ? json_false()
								       : json_null();

	return json_pack("{so sb so so}", "differ", differ, "too_few",
			 json_is_null(differ) && (count == 1 || rtt.lows.count < count),
			 "differences", all.findings.differences, "findings",
			 all.findings.sentences);
}
