/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/survey_faults.h"

#include <math.h>

#define BIT(n) (UINT64_C(1) << (n))

/* With fewer hits, even a fault that favours some marks may not show it. */
#define ENOUGH_HITS 20

/* The search for the faults that have one outcome, such as "the DSCP arrives as CS1". */
struct search {
	struct survey_fault outcome;
	struct share cells[TOS_COUNT]; /* emptied once a fault accounts for the cell */
	bool told;
	void (*found)(void *context, const struct survey_fault *fault);
	void *context;
};

/* A set of cells: for each field, a bit for each value. */
struct scope {
	uint64_t values[MARK_FIELDS];
};

static bool
in_scope(struct scope scope, uint8_t tos)
{
	return (scope.values[MARK_DSCP] & BIT(tos_dscp(tos))) &&
	       (scope.values[MARK_ECN] & BIT(tos_ecn(tos)));
}

static void
tell(struct search *search, enum survey_pattern pattern, struct scope scope)
{
	struct survey_fault fault = search->outcome;

	fault.pattern = pattern;
	fault.beside = scope.values[!fault.field];
	for (unsigned int tos = 0; tos < TOS_COUNT; tos++) {
		if (in_scope(scope, tos) && search->cells[tos].packets > 0) {
			fault.values |= BIT(mark_of(fault.field, tos));
			share_add(&fault.share, search->cells[tos]);
			search->cells[tos] = (struct share){0};
		}
	}
	if (fault.share.hits > 0) {
		search->found(search->context, &fault);
		search->told = true;
	}
}

/* Returns the values of the other field beside which a value is steady. */
static uint64_t
steady_beside(const struct search *search, const bool *steady, uint8_t value)
{
	enum mark_field field = search->outcome.field;
	uint64_t matching = 0, known = 0;

	for (unsigned int other = 0; other < survey_values(!field); other++) {
		uint8_t tos = survey_tos(field, value, other);

		matching |= steady[tos] ? BIT(other) : 0;
		known |= search->cells[tos].packets > 0 ? BIT(other) : 0;
	}
	if (matching != 0 && matching == known)
		return SURVEY_EVERY;
	/* A pair that is dropped is told once, under its DSCP. */
	return field == MARK_ECN && search->outcome.verdict == VERDICT_DROPPED ? 0 : matching;
}

/* Values that are steady beside the same values of the other field make one fault. */
static void
tell_steady(struct search *search, const bool *steady)
{
	enum mark_field field = search->outcome.field;
	uint64_t beside[DSCP_COUNT], told = 0;

	for (unsigned int value = 0; value < survey_values(field); value++)
		beside[value] = steady_beside(search, steady, value);
	for (unsigned int first = 0; first < survey_values(field); first++) {
		struct scope scope = {0};

		if (beside[first] == 0 || (told & BIT(first)))
			continue;
		for (unsigned int value = first; value < survey_values(field); value++)
			scope.values[field] |= beside[value] == beside[first] ? BIT(value) : 0;
		scope.values[!field] = beside[first];
		told |= scope.values[field];
		tell(search, PATTERN_STEADY, scope);
	}
}

/* Sums the cells of a scope by the value of one field, and returns their total. */
static struct share
sum_by(const struct search *search, struct scope scope, enum mark_field field,
       struct share sums[DSCP_COUNT])
{
	struct share all = {0};

	for (unsigned int value = 0; value < DSCP_COUNT; value++)
		sums[value] = (struct share){0};
	for (unsigned int tos = 0; tos < TOS_COUNT; tos++) {
		if (in_scope(scope, tos)) {
			share_add(&sums[mark_of(field, tos)], search->cells[tos]);
			share_add(&all, search->cells[tos]);
		}
	}
	return all;
}

static const struct scope everything = {{SURVEY_EVERY, SURVEY_EVERY}};

/* A cell in which every packet was hit is steady, unless an intermittent fault could do that. */
static void
find_steady(const struct search *search, bool *steady)
{
	enum mark_field field = search->outcome.field;
	struct share values[DSCP_COUNT], elsewhere = {0};
	bool varies = false;

	sum_by(search, everything, field, values);
	for (unsigned int tos = 0; tos < TOS_COUNT; tos++) {
		struct share cell = search->cells[tos], value = values[mark_of(field, tos)];

		if (cell.hits > 0 && value.hits < value.packets)
			share_add(&elsewhere, cell);
		varies |= cell.hits > 0 &&
			  (cell.hits < cell.packets || cell.packets < SURVEY_ENOUGH_PACKETS);
	}
	for (unsigned int tos = 0; tos < TOS_COUNT; tos++) {
		struct share cell = search->cells[tos], value = values[mark_of(field, tos)];
		unsigned int run = value.hits == value.packets ? value.packets : cell.packets;

		steady[tos] = cell.hits > 0 && cell.hits == cell.packets &&
			      (!varies || (elsewhere.hits > 0 &&
					   pow(share_value(elsewhere), run) < SURVEY_CHANCE));
	}
}

/* Returns the values of a field that draw more hits than chance allows, or else all of them. */
static uint64_t
find_singled_out(const struct search *search, struct scope scope, enum mark_field field,
		 double chance)
{
	struct share sums[DSCP_COUNT], all = sum_by(search, scope, field, sums);
	unsigned int tried = 0, exposed = 0;
	uint64_t hit = 0, excessive = 0;

	for (unsigned int value = 0; value < survey_values(field); value++) {
		tried += sums[value].packets > 0;
		if (sums[value].hits == 0)
			continue;
		hit |= BIT(value);
		exposed += sums[value].packets;
		excessive |= share_excess_chance(sums[value], all) < chance ? BIT(value) : 0;
	}
	if (hit == 0)
		return SURVEY_EVERY;

	/* This bounds the chance that all hits fall on so few values, whichever they are. */
	double log_chance = sampling_log_choose(tried, __builtin_popcountll(hit)) +
			    all.hits * log((double)exposed / all.packets);

	return log_chance < log(chance) ? hit : excessive ?: SURVEY_EVERY;
}

static void
tell_intermittent(struct search *search)
{
	enum mark_field field = search->outcome.field;

	/* Each pass takes at least one value out. */
	for (unsigned int pass = 0; pass < DSCP_COUNT + ECN_COUNT; pass++) {
		struct scope scope = everything;

		scope.values[field] = find_singled_out(search, scope, field, SURVEY_CHANCE);
		scope.values[!field] = find_singled_out(search, scope, !field, SURVEY_CHANCE);
		if (scope.values[field] == SURVEY_EVERY && scope.values[!field] == SURVEY_EVERY)
			break;
		tell(search, PATTERN_BY_MARK, scope);
	}

	struct share sums[DSCP_COUNT];

	search->outcome.unsure = sum_by(search, everything, field, sums).hits < ENOUGH_HITS;
	for (int by = 0; by < MARK_FIELDS; by++)
		search->outcome.unsure |= find_singled_out(search, everything, by,
							   SURVEY_SUSPECT_CHANCE) != SURVEY_EVERY;
	tell(search, search->told ? PATTERN_REMAINDER : PATTERN_ANY_MARK, everything);
}

static void
find_rewrites(struct search search, const struct survey_map *map, uint8_t arrived)
{
	bool steady[TOS_COUNT];
	unsigned int hits = 0;

	search.outcome.verdict = arrived == 0 ? VERDICT_BLEACHED : VERDICT_REMARKED;
	search.outcome.arrived = arrived;
	for (unsigned int tos = 0; tos < TOS_COUNT; tos++) {
		search.cells[tos] = survey_map_share(map, tos, search.outcome.field, arrived);
		hits += search.cells[tos].hits;
	}
	if (hits == 0)
		return;
	find_steady(&search, steady);
	tell_steady(&search, steady);
	tell_intermittent(&search);
}

static void
find_drops(struct search search, const struct survey_map *map, const struct survey_losses *losses)
{
	enum mark_field field = search.outcome.field;
	bool dropped[TOS_COUNT];

	search.outcome.verdict = VERDICT_DROPPED;
	for (unsigned int tos = 0; tos < TOS_COUNT; tos++) {
		dropped[tos] = losses->dropped[tos][field];
		if (dropped[tos] || map->cells[tos].answered != 0)
			search.cells[tos] =
				(struct share){dropped[tos] ? map->rounds : 0, map->rounds};
	}
	tell_steady(&search, dropped);

	struct survey_fault lossy = {field, VERDICT_UNKNOWN, .pattern = PATTERN_LOSSY,
				     .values = losses->lossy[field], .beside = SURVEY_EVERY};

	for (unsigned int value = 0; value < survey_values(field); value++)
		if (lossy.values & BIT(value))
			share_add(&lossy.share, survey_map_loss(map, field, value));
	if (lossy.values != 0)
		search.found(search.context, &lossy);
}

static void
find_refusals(struct search search, const struct survey_map *map)
{
	enum mark_field field = search.outcome.field;
	bool refused[TOS_COUNT];

	search.outcome.verdict = VERDICT_REFUSED;
	for (unsigned int tos = 0; tos < TOS_COUNT; tos++) {
		const struct survey_cell *cell = &map->cells[tos];

		refused[tos] = cell->refused[field] > 0;
		search.cells[tos] = (struct share){cell->refused[field],
						   cell->refused[field] + cell->seen[field]};
	}
	tell_steady(&search, refused);
}

void
survey_faults_find(const struct survey_map *map, const struct survey_losses *losses,
		   enum mark_field field, void (*found)(void *, const struct survey_fault *),
		   void *context)
{
	const struct search search = {.outcome.field = field, .found = found, .context = context};

	find_rewrites(search, map, 0);
	find_drops(search, map, losses);
	find_refusals(search, map);
	for (unsigned int arrived = 1; arrived < survey_values(field); arrived++)
		find_rewrites(search, map, arrived);
}
