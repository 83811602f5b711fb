/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A hop that saw a rewritten mark proves that the fault lies before it. A hop that saw none proves
 * little, as the fault may be intermittent. So it is cleared only if, in the same sweeps, a later
 * hop saw the mark rewritten too often for chance.
 */
#include "sender/locate_trace.h"

#include <math.h>
#include <stdlib.h>

#include "base/util.h"

/* A hop is cleared at the first chance. Probing goes on to the second, as we look many times. */
#define CLEARED 1e-3
#define WELL_CLEARED 1e-4

/* Any pair of hops might show a further change by chance, so that takes stronger evidence. */
#define FURTHER_CHANGE 1e-6
#define SUSPECT 0.04

/* The search for the places where one field takes one value. */
struct search {
	const struct trace *trace;
	enum mark_field field;
	uint8_t value;
	struct trace_changes *changes;
};

void
trace_add(struct trace *trace, unsigned int ttl, unsigned int sweep, uint8_t tos)
{
	struct trace_hop *hop = &trace->hops[ttl];

	if (hop->sweeps[sweep].count == TRACE_END_PROBES)
		return;
	hop->sweeps[sweep].tos[hop->sweeps[sweep].count++] = tos;
	hop->packets++;
	for (int field = 0; field < MARK_FIELDS; field++)
		hop->arrived[field][mark_of(field, tos)]++;
}

uint8_t
trace_usual(const struct trace *trace, unsigned int ttl, enum mark_field field)
{
	const uint16_t *arrived = trace->hops[ttl].arrived[field];
	uint8_t usual = mark_of(field, trace->tos);

	for (unsigned int value = 0; value < DSCP_COUNT; value++)
		usual = arrived[value] > arrived[usual] ? value : usual;
	return usual;
}

unsigned int
trace_last_witness(const struct trace *trace)
{
	unsigned int ttl = trace->length;

	while (ttl > 0 && trace->hops[ttl].packets == 0)
		ttl--;
	return ttl;
}

/* A congestion mark hides which ECT value the packet had. */
static bool
ce_hides(const struct search *search)
{
	return search->field == MARK_ECN && search->value != ECN_NOT_ECT &&
	       search->value != ECN_CE && tos_ecn(search->trace->tos) != ECN_CE;
}

static struct share
hop_share(const struct search *search, unsigned int ttl)
{
	const struct trace_hop *hop = &search->trace->hops[ttl];
	const uint16_t *arrived = hop->arrived[search->field];

	return (struct share){arrived[search->value],
			      hop->packets - (ce_hides(search) ? arrived[ECN_CE] : 0)};
}

static struct share
sweep_share(const struct search *search, unsigned int ttl, unsigned int sweep)
{
	const struct trace_hop *hop = &search->trace->hops[ttl];
	struct share share = {0};

	for (unsigned int i = 0; i < hop->sweeps[sweep].count; i++) {
		uint8_t value = mark_of(search->field, hop->sweeps[sweep].tos[i]);

		share.hits += value == search->value;
		share.packets += value != ECN_CE || !ce_hides(search);
	}
	return share;
}

/*
 * The chance that the near hop sees the value so seldom if nothing lies between the two. In that
 * case only the random order decides which probes of a sweep are hit. The result is exact for no
 * hits, and otherwise Hoeffding's bound.
 */
static double
rise_chance(const struct search *search, unsigned int near, unsigned int far)
{
	struct share seen = {0};
	double expected = 0, none = 1;

	for (unsigned int sweep = 1; sweep <= search->trace->sweep; sweep++) {
		struct share part = sweep_share(search, near, sweep), both = part;

		if (part.packets == 0)
			continue;
		share_add(&both, sweep_share(search, far, sweep));
		if (both.hits == 0 || both.hits == both.packets || both.packets == part.packets)
			continue;
		share_add(&seen, part);
		expected += part.packets * share_value(both);
		for (unsigned int i = 0; i < part.packets && seen.hits == 0; i++)
			none *= 1 - (double)both.hits / (both.packets - i);
	}
	if (seen.hits == 0)
		return none;
	if (seen.hits >= expected)
		return 1;

	double misses = seen.packets - seen.hits;

	return exp(seen.hits * log(expected / seen.hits) +
		   misses * log((seen.packets - expected) / misses));
}

static void
want(const struct search *search, unsigned int near, unsigned int far)
{
	for (unsigned int ttl = MAX(near, 1); ttl <= far; ttl++)
		search->changes->wanted[ttl] |= hop_share(search, ttl).packets > 0;
}

/* Returns the nearest hop before this one that bears on the value, or 0. */
static unsigned int
witness_before(const struct search *search, unsigned int ttl)
{
	do
		ttl--;
	while (ttl > 0 && hop_share(search, ttl).packets == 0);
	return ttl;
}

static double
value_share(const struct search *search, unsigned int ttl, uint8_t value)
{
	const struct trace_hop *hop = &search->trace->hops[ttl];

	if (ttl == 0)
		return value == mark_of(search->field, search->trace->tos);
	return share_value((struct share){hop->arrived[search->field][value], hop->packets});
}

/* The value that was rewritten is the one whose share fell most. */
static uint8_t
former_value(const struct search *search, unsigned int near, unsigned int far)
{
	uint8_t former = mark_of(search->field, search->trace->tos);
	double most = -1;

	for (unsigned int value = 0; value < DSCP_COUNT; value++) {
		double before = value_share(search, near, value);
		double fall = before - value_share(search, far, value);

		/* A packet that congestion marked on the way had another value to begin with. */
		if (search->field == MARK_ECN && value == ECN_CE && before < 1)
			continue;
		if (value != search->value && before > 0 && fall > most) {
			former = value;
			most = fall;
		}
	}
	return former;
}

static void
add_change(const struct search *search, unsigned int near, unsigned int far)
{
	struct trace_changes *changes = search->changes;
	struct trace_change change = {
		.field = search->field,
		.from = former_value(search, near, far),
		.to = search->value,
		.after = near,
		.seen_at = far,
		.open = witness_before(search, far) > near,
		.share = hop_share(search, far),
	};

	/* A router may have answered too seldom to show it, so the later hops count too. */
	for (unsigned int ttl = far; ttl <= search->trace->length; ttl++) {
		if (search->trace->hops[ttl].packets == 0)
			continue;
		if (hop_share(search, ttl).hits == 0)
			break;
		change.intermittent |= value_share(search, ttl, change.from) > 0;
	}
	if (change.open)
		want(search, near, far);
	if (changes->count < TRACE_MAX_CHANGES)
		changes->each[changes->count++] = change;
}

/* The far end has more probes, so it speaks for the first hop to see the value if they agree. */
static double
clearing_chance(const struct search *search, unsigned int near, unsigned int first)
{
	unsigned int end = trace_last_witness(search->trace);
	double chance = rise_chance(search, near, first);

	if (end > first && rise_chance(search, first, end) > SUSPECT)
		chance = MIN(chance, rise_chance(search, near, end));
	return chance;
}

static void
find_first_change(const struct search *search, unsigned int first)
{
	unsigned int near = witness_before(search, first);

	if (near > 0 && clearing_chance(search, near, first) > WELL_CLEARED)
		want(search, near, first);
	while (near > 0 && clearing_chance(search, near, first) > CLEARED)
		near = witness_before(search, near);
	add_change(search, near, first);
}

/* Another router may rewrite more of the packets, or put back the value that was sent. */
static void
find_further_changes(const struct search *search, unsigned int start)
{
	bool restores = search->value == mark_of(search->field, search->trace->tos);
	unsigned int end = trace_last_witness(search->trace);

	for (unsigned int far = start + 1; far <= end; far++) {
		unsigned int adjacent = witness_before(search, far);

		if (hop_share(search, far).hits == 0)
			continue;
		for (unsigned int near = adjacent; near >= start;
		     near = witness_before(search, near)) {
			if (restores && hop_share(search, near).hits > 0)
				continue;

			double chance = rise_chance(search, near, far);

			if (chance < FURTHER_CHANGE) {
				add_change(search, near, far);
				start = far;
			} else if (chance < SUSPECT && near == adjacent) {
				want(search, near, far);
			}
		}
	}
}

static void
find_value(const struct search *search)
{
	const struct trace *trace = search->trace;
	uint8_t tos = search->field == MARK_DSCP ? tos_make(search->value, 0) : search->value;
	unsigned int first = 1;

	if (search->value == mark_of(search->field, trace->tos)) {
		find_further_changes(search, first);
		return;
	}
	while (first <= trace->length && hop_share(search, first).hits == 0)
		first++;
	if (first > trace->length ||
	    mark_judge(search->field, trace->tos, tos) == VERDICT_PRESERVED)
		return;
	find_first_change(search, first);
	find_further_changes(search, first);
}

static int
by_place(const void *left, const void *right)
{
	const struct trace_change *a = left, *b = right;

	return ((int)a->field - (int)b->field) ?: ((int)a->seen_at - (int)b->seen_at)
							  ?: a->to - b->to;
}

struct trace_changes
trace_find_changes(const struct trace *trace)
{
	struct trace_changes changes = {0};

	for (unsigned int value = 0; value < DSCP_COUNT; value++)
		find_value(&(struct search){trace, MARK_DSCP, value, &changes});
	for (unsigned int value = 0; value < ECN_COUNT; value++)
		find_value(&(struct search){trace, MARK_ECN, value, &changes});
	qsort(changes.each, changes.count, sizeof(*changes.each), by_place);
	return changes;
}
