/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/loss.h"

#include <math.h>
#include <string.h>

#include "base/util.h"
#include "wire/bytes.h"

/* More spare numbers than this, beyond what reordering explains, are a jump in the numbering. */
#define MOST_STRAY 4

/* Once more probes than this are lost at the start, an earlier run's count could fit among them. */
#define LONGEST_TRUSTED_START 3

/* Strays that come as often as once in so many answers may be the numbers of other senders. */
#define SHARED_ONE_IN 20

/* No reordering is believed to move a probe this far, so a gap this far behind us is final. */
#define HORIZON 65536

/* Tells how far from its place a lost probe's number may lie, given what others have done. */
static int64_t
reach(const struct loss *loss)
{
	return loss->disorder > 0 ? 2 * (int64_t)loss->disorder + 2 : 0;
}

static bool
is_within_reach(const struct loss *loss, uint32_t earlier, uint32_t later)
{
	return loss->disorder > 0 && (int32_t)(later - earlier) <= reach(loss);
}

/* Counts the unseen numbers that the gap's own lost probes cannot have taken. */
static int64_t
surplus(const struct loss_gap *gap)
{
	return MAX(gap->unseen - gap->slack - gap->lost * gap->most_each, 0);
}

static bool
is_empty(const struct loss_gap *gap)
{
	return gap->lost <= 0 && gap->unseen <= 0 && !gap->broken;
}

static bool
is_break(const struct loss *loss, const struct loss_gap *gap)
{
	return gap->broken || surplus(gap) > MOST_STRAY + reach(loss);
}

/* Claims what holds however the uncertain numbers fall. `margin` more of them are uncertain. */
static struct loss_claim
judge(const struct loss_gap *gap, int64_t margin)
{
	if (gap->lost <= 0)
		return (struct loss_claim){0};

	const int64_t doubt = gap->doubt + (gap->unseen > gap->slack ? gap->doubt_if_unseen : 0);
	const int64_t most_reverse = gap->unseen / gap->least_each + doubt + margin;
	/* Where some numbers are strays, as many again may be. */
	const int64_t least_numbers = MAX(gap->unseen - gap->slack - 2 * surplus(gap), 0);

	return (struct loss_claim){
		.forward = MAX(gap->lost - most_reverse, 0),
		.reverse = MAX(howmany(least_numbers, gap->most_each) - margin, 0),
	};
}

/* Where probes are reordered, those beside a break may have changed places with some beyond it. */
static bool
is_beside_break(const struct loss *loss, unsigned int at)
{
	const struct loss_gap *gap = &loss->gaps[at];

	bool near = loss->after_break && is_within_reach(loss, loss->break_probe, gap->first_probe);

	for (unsigned int i = 0; i < loss->count && loss->disorder > 0; i++) {
		const struct loss_gap *other = &loss->gaps[i];

		near |= is_break(loss, other) &&
			(i < at ? is_within_reach(loss, other->last_probe, gap->first_probe)
				: is_within_reach(loss, gap->last_probe, other->first_probe));
	}
	return near;
}

/* Likewise, the newest gap may lack numbers that belong to probes which we have not come to yet. */
static bool
is_still_open(const struct loss *loss, unsigned int at)
{
	return at + 1 == loss->count && !loss->settled &&
	       is_within_reach(loss, loss->gaps[at].last_probe, loss->latest_probe);
}

static void
add_gap(const struct loss *loss, unsigned int at, struct loss_totals *totals)
{
	const struct loss_gap *gap = &loss->gaps[at];

	if (is_break(loss, gap))
		return;

	const struct loss_claim claim =
		judge(gap, is_beside_break(loss, at) || is_still_open(loss, at) ? reach(loss) : 0);

	struct loss_claim *total = gap->unproven ? &totals->unproven : &totals->proven;

	total->forward += claim.forward;
	total->reverse += claim.reverse;
	totals->strays += surplus(gap);
	totals->forward_gaps += claim.forward > 0;

	/*
	 * A stray number may be that of a probe which we took for lost on the way out, but which
	 * was held up, and whose reply was then lost. On a path that only doubles, it is a copy's.
	 */
	if (!loss->duplicated || loss->disorder > 0)
		totals->proven.forward -= surplus(gap);
	if (loss->disorder == 0)
		totals->proven.forward = MAX(totals->proven.forward, 0);
}

static void
drop_oldest(struct loss *loss)
{
	add_gap(loss, 0, &loss->closed);
	if (is_break(loss, &loss->gaps[0])) {
		loss->after_break = true;
		loss->break_probe = loss->gaps[0].last_probe;
	}
	memmove(loss->gaps, loss->gaps + 1, --loss->count * sizeof(loss->gaps[0]));
}

/* Adds a later gap to an earlier one. */
static void
join(struct loss_gap *gap, const struct loss_gap *later)
{
	if (later->lost > 0 || later->broken || gap->lost == 0)
		gap->last_probe = later->last_probe;
	if (later->lost > 0) {
		gap->least_each =
			MIN(gap->lost > 0 ? gap->least_each : UINT16_MAX, later->least_each);
		gap->most_each = MAX(gap->most_each, later->most_each);
	}
	gap->before = later->before;
	gap->lost += later->lost;
	gap->unseen += later->unseen;
	gap->slack += later->slack;
	gap->doubt += later->doubt;
	gap->doubt_if_unseen += later->doubt_if_unseen;
	gap->broken |= later->broken;
	gap->unproven |= later->unproven;
}

static void
join_from(struct loss *loss, unsigned int at)
{
	for (unsigned int i = at + 1; i < loss->count; i++)
		join(&loss->gaps[at], &loss->gaps[i]);
	loss->count = at + 1;
}

/*
 * On a path that reorders, a stray number near a lost probe is that probe's, so their gaps are one.
 * If the path doubles probes too, the number may be a copy's, and add_gap() leaves it open.
 */
static void
tidy_newest(struct loss *loss)
{
	while (loss->count >= 2 && !loss->duplicated && !is_empty(&loss->gaps[loss->count - 1])) {
		const struct loss_gap *earlier = &loss->gaps[loss->count - 2], *later = earlier + 1;

		if (is_break(loss, earlier) || is_break(loss, later) ||
		    surplus(earlier) + surplus(later) == 0 ||
		    !is_within_reach(loss, earlier->last_probe, later->first_probe))
			break;
		join_from(loss, loss->count - 2);
	}

	loss->count -= is_empty(&loss->gaps[loss->count - 1]);
}

void
loss_unanswered(struct loss *loss, uint32_t probe, unsigned int replies, bool closing)
{
	struct loss_gap *open = &loss->open;

	if (closing) {
		open->slack++;
		return;
	}
	if (open->lost++ == 0) {
		open->first_probe = probe;
		open->least_each = UINT16_MAX;
	}
	open->least_each = MIN(open->least_each, replies);
	open->most_each = MAX(open->most_each, replies);
}

/* Ends the open gap at an answer, and returns it as the newest. */
static struct loss_gap *
close_gap(struct loss *loss, const struct loss_answer *answer)
{
	struct loss_gap gap = loss->open;

	if (loss->count == LOSS_GAPS)
		drop_oldest(loss);
	if (gap.lost == 0)
		gap.first_probe = answer->probe;
	if (loss->may_take_one)
		gap.least_each = 1;
	gap.last_probe = answer->probe;
	gap.after = loss->highest;
	gap.before = answer->lowest;
	gap.slack += answer->missing;
	loss->open = (struct loss_gap){.slack = answer->missing};
	loss->gaps[loss->count] = gap;
	return &loss->gaps[loss->count++];
}

/* Returns the gap of this run of numbers in which a number is unseen, or -1. */
static int
find_number(const struct loss *loss, uint32_t number)
{
	for (int at = (int)loss->count - 1; at >= 0 && !loss->gaps[at].broken; at--) {
		const struct loss_gap *gap = &loss->gaps[at];

		if (serial_after(number, gap->after))
			return gap->unseen > 0 && serial_after(gap->before, number) ? at : -1;
	}
	return -1;
}

static void
take_first(struct loss *loss, const struct loss_answer *answer)
{
	struct loss_gap *gap = close_gap(loss, answer);

	gap->after = UINT32_MAX;
	gap->unseen = answer->lowest;
	loss->lowest = 0;
	if (surplus(gap) > 0) {
		/* The count is older than our session, or our first probe was overtaken. */
		loss->lowest = answer->lowest;
		gap->unseen = 0;
		gap->broken = gap->lost > 0;
	} else if (gap->lost > LONGEST_TRUSTED_START && gap->unseen < gap->lost * gap->least_each &&
		   gap->unseen > gap->slack) {
		/* Either some were lost each way, or the count is older and all on the way out. */
		gap->slack = gap->doubt = gap->unseen + gap->lost;
	}
}

static void
take_higher(struct loss *loss, const struct loss_answer *answer)
{
	struct loss_gap *gap = close_gap(loss, answer);

	gap->unseen = answer->lowest - gap->after - 1;
	loss->advanced = true;

	/* The number is small enough for a count that started again within the gap. */
	if (gap->unseen > gap->slack && answer->lowest <= gap->lost * gap->most_each)
		gap->doubt_if_unseen = gap->lost;
	/* The answer before these losses jumped ahead. They may have overtaken it. */
	if (gap > loss->gaps && gap[-1].last_probe + 1 == gap->first_probe && !gap[-1].broken &&
	    (loss->disorder == 0 || is_break(loss, gap - 1)))
		gap->doubt = MIN(surplus(gap - 1), gap->lost);
}

/* Takes the answer to a probe that overtook earlier ones. Returns false if it cannot be that. */
static bool
take_lower(struct loss *loss, const struct loss_answer *answer)
{
	const uint32_t behind = loss->highest - answer->lowest,
		       below = loss->lowest - answer->lowest;
	const bool is_lowest = below > 0 && below < HORIZON;
	int at = find_number(loss, answer->lowest);

	if (behind >= HORIZON || (at < 0 && !is_lowest))
		return false;
	if (loss->count == LOSS_GAPS && at == 0)
		join_from(loss, LOSS_GAPS - 2);
	at -= loss->count == LOSS_GAPS;

	struct loss_gap *gap = close_gap(loss, answer);

	gap->before = loss->highest + 1;
	if (is_lowest) {
		/* The run began further back than we knew, so all of its gaps are one. */
		for (at = (int)loss->count - 1; at > 0 && !loss->gaps[at - 1].broken;)
			at--;
		loss->gaps[at].after = answer->lowest - 1;
		gap->unseen += below;
		loss->lowest = answer->lowest;
	}
	/* Two trains that overlap share a stretch of numbers. */
	gap->unseen -= MIN(answer->span + 1U, behind);
	if (answer->span > behind)
		loss->highest = answer->lowest + answer->span;
	join_from(loss, at);
	loss->disorder = MAX(loss->disorder, behind / (answer->span + 1U));
	loss->advanced = true;
	return true;
}

static void
take_break(struct loss *loss, const struct loss_answer *answer)
{
	loss->repeated |= answer->lowest == loss->highest;
	close_gap(loss, answer)->broken = true;
	loss->lowest = answer->lowest;
	loss->ahead_count = 0;
}

void
loss_note_stateful(struct loss *loss, bool stateful)
{
	for (unsigned int at = 0; at < loss->count; at++) {
		struct loss_gap *gap = &loss->gaps[at];

		if (!stateful && gap->unproven)
			gap->slack = gap->doubt = gap->unseen + gap->lost;
		gap->unproven = false;
	}
	if (stateful) {
		loss->closed.proven.forward += loss->closed.unproven.forward;
		loss->closed.proven.reverse += loss->closed.unproven.reverse;
	}
	loss->closed.unproven = (struct loss_claim){0};
	loss->proven = stateful;
	loss->stateless = !stateful;
}

/* Numbers that equal ours prove nothing, least of all where they have just jumped to ours. */
static void
weigh_proof(struct loss *loss, const struct loss_answer *answer, struct loss_gap *gap)
{
	if (answer->lowest != answer->probe || answer->span > 0) {
		if (!loss->proven)
			loss_note_stateful(loss, true);
		return;
	}
	if (gap->broken || surplus(gap) > 0)
		loss->proven = false;
	gap->unproven |= !loss->proven && gap->lost > 0;
	if (loss->stateless)
		gap->slack = gap->doubt = gap->unseen + gap->lost;
}

bool
loss_note_number(struct loss *loss, uint32_t number)
{
	if (!loss->started || serial_after(number, loss->highest + 1))
		return false;

	const int at = find_number(loss, number);

	if (number == loss->highest + 1)
		loss->highest++;
	else if (at >= 0)
		loss->gaps[at].unseen--;
	return true;
}

void
loss_expect_number(struct loss *loss, uint32_t number)
{
	/* If it is forgotten, it will look like the number of a copy whose reply was lost. */
	if (loss->ahead_count == LOSS_AHEAD)
		loss->duplicated = true;
	else
		loss->ahead[loss->ahead_count++] = number;
}

static void
take_expected(struct loss *loss)
{
	for (unsigned int i = loss->ahead_count; i-- > 0;)
		if (loss_note_number(loss, loss->ahead[i]))
			loss->ahead[i] = loss->ahead[--loss->ahead_count];
}

void
loss_answered(struct loss *loss, const struct loss_answer *answer)
{
	const bool same_run = answer->run == loss->run;
	const bool higher = serial_after(answer->lowest, loss->highest);
	bool overtook = false;

	if (!loss->started)
		take_first(loss, answer);
	else if (same_run && higher)
		take_higher(loss, answer);
	else if (same_run && take_lower(loss, answer))
		overtook = true;
	else
		take_break(loss, answer);
	if (!overtook)
		loss->highest = answer->lowest + answer->span;
	/* Keeps the lowest number within the range of serial arithmetic. */
	if (loss->highest - loss->lowest > 2 * HORIZON)
		loss->lowest = loss->highest - 2 * HORIZON;
	loss->started = true;
	loss->run = answer->run;
	loss->latest_probe = answer->probe;
	loss->settled = answer->closing;
	loss->answers++;
	take_expected(loss);
	weigh_proof(loss, answer, &loss->gaps[loss->count - 1]);
	tidy_newest(loss);
	if (loss->count > 0 && answer->probe - loss->gaps[0].last_probe > HORIZON)
		drop_oldest(loss);
	loss->after_break &= answer->probe - loss->break_probe <= 2 * HORIZON;
}

/* Tells whether so many plain answers would only move the numbers along. */
static bool
is_steady(const struct loss *loss, unsigned int count)
{
	return loss->ahead_count == 0 &&
	       (loss->count == 0 ||
		loss->latest_probe + count - loss->gaps[0].last_probe <= HORIZON);
}

void
loss_answered_next(struct loss *loss, unsigned int count)
{
	struct loss_answer answer = {loss->latest_probe, loss->highest, .run = loss->run};

	for (unsigned int step; count > 0; count -= step) {
		/* A number that was expected may have moved the highest past this answer's. */
		step = loss->highest == answer.lowest && is_steady(loss, count) ? count : 1;
		answer.probe += step;
		answer.lowest += step;
		loss->highest += step - 1;
		loss->answers += step - 1;
		loss_answered(loss, &answer);
	}
}

bool
loss_recovered(struct loss *loss, uint32_t probe, uint32_t number)
{
	for (unsigned int at = loss->count; at-- > 0;) {
		struct loss_gap *gap = &loss->gaps[at];

		if (gap->lost > 0 && !serial_after(gap->first_probe, probe)) {
			const bool in_place = !gap->broken && gap->unseen > 0 &&
					      serial_after(number, gap->after) &&
					      serial_after(gap->before, number);

			gap->lost--;
			gap->unseen -= in_place;
			/* The rest of its train may have had numbers too. */
			gap->slack += gap->most_each - 1;
			return in_place;
		}
	}

	/* Its gap has been dropped. If its number is as old, it was the reply that was slow. */
	const uint32_t oldest = loss->count > 0 ? loss->gaps[0].after : loss->highest;
	struct loss_claim *claim =
		loss->closed.unproven.reverse > 0 ? &loss->closed.unproven : &loss->closed.proven;

	if (serial_after(number, oldest))
		loss->closed.proven.forward--;
	else
		claim->reverse -= claim->reverse > 0;
	return false;
}

bool
loss_needs_proof(const struct loss *loss)
{
	bool needed = loss->closed.unproven.forward + loss->closed.unproven.reverse > 0;

	for (unsigned int at = 0; at < loss->count; at++)
		needed |= loss->gaps[at].unproven && loss->gaps[at].lost > 0;
	return needed;
}

/*
 * A copy's lost reply, beside a probe that was lost on the way out, looks like one lost reply. The
 * strays show how often copies' replies are lost, and so how many of those to expect. Where that is
 * one or more, as many as chance could make are left without a direction.
 */
static int64_t
hidden_copies(const struct loss *loss, const struct loss_totals *totals)
{
	const double expected = 2.0 * (double)totals->strays * (double)totals->forward_gaps /
				(double)MAX(loss->answers, 1);

	return loss->duplicated && expected >= 1 ? llround(expected + 3 * sqrt(expected)) : 0;
}

/*
 * Some reflectors keep one count for all their senders. Another sender's number beside a probe that
 * was lost on the way out looks like that probe's lost reply.
 */
static bool
is_count_shared(const struct loss *loss, const struct loss_totals *totals)
{
	return !loss->duplicated && loss->disorder == 0 && totals->strays > MOST_STRAY &&
	       (uint64_t)totals->strays * SHARED_ONE_IN >= loss->answers;
}

struct loss_claim
loss_claim(const struct loss *loss)
{
	struct loss_totals totals = loss->closed;

	/* A number that never rises is no count. */
	if (loss->repeated && !loss->advanced)
		return (struct loss_claim){0};
	for (unsigned int at = 0; at < loss->count; at++)
		add_gap(loss, at, &totals);
	if (is_count_shared(loss, &totals))
		totals.proven.reverse = 0;
	return (struct loss_claim){MAX(totals.proven.forward, 0),
				   MAX(totals.proven.reverse - hidden_copies(loss, &totals), 0)};
}
