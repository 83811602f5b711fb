/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/survey_map.h"

#include "base/util.h"

/* A path may lose one mark more often than others, so no silent round counts as less likely. */
#define LEAST_LOSS 0.25

void
survey_map_add(struct survey_map *map, uint8_t tos, unsigned int round,
	       const struct marks_seen *seen)
{
	struct survey_cell *cell = &map->cells[tos];

	if (cell->answered >> round & 1)
		return;
	cell->answered |= UINT64_C(1) << round;
	for (int field = 0; field < MARK_FIELDS; field++) {
		cell->refused[field] += seen->verdict[field] == VERDICT_REFUSED;
		if (verdict_was_seen(seen->verdict[field])) {
			cell->seen[field]++;
			cell->arrived[field][mark_of(field, seen->arrived)]++;
		}
	}
}

struct share
survey_map_share(const struct survey_map *map, uint8_t tos, enum mark_field field, uint8_t arrived)
{
	const struct survey_cell *cell = &map->cells[tos];
	struct share share = {cell->arrived[field][arrived], cell->seen[field]};

	if (mark_judge(field, tos, survey_tos(field, arrived, 0)) == VERDICT_PRESERVED)
		return (struct share){0};
	/* A congestion mark hides which ECT value the packet had. */
	if (field == MARK_ECN && arrived != ECN_NOT_ECT && arrived != ECN_CE &&
	    tos_ecn(tos) != ECN_CE)
		share.packets -= cell->arrived[field][ECN_CE];
	return share;
}

bool
survey_map_varies(const struct survey_map *map)
{
	for (unsigned int tos = 0; tos < TOS_COUNT; tos++) {
		for (int field = 0; field < MARK_FIELDS; field++) {
			for (unsigned int arrived = 0; arrived < survey_values(field); arrived++) {
				if (map->cells[tos].arrived[field][arrived] == 0)
					continue;

				struct share share = survey_map_share(map, tos, field, arrived);

				if (share.hits < share.packets)
					return true;
			}
		}
	}
	return false;
}

struct share
survey_map_loss(const struct survey_map *map, enum mark_field field, uint8_t value)
{
	uint64_t settled = (UINT64_C(1) << map->rounds) - 1;
	struct share loss = {0};

	for (unsigned int other = 0; other < survey_values(!field); other++) {
		uint64_t answered = map->cells[survey_tos(field, value, other)].answered;

		if (answered != 0)
			share_add(&loss, (struct share){__builtin_popcountll(settled & ~answered),
							map->rounds});
	}
	return loss;
}

static void
find_lossy(const struct survey_map *map, enum mark_field field, struct survey_losses *losses)
{
	struct share each[DSCP_COUNT], all = {0};

	for (unsigned int value = 0; value < survey_values(field); value++) {
		each[value] = survey_map_loss(map, field, value);
		share_add(&all, each[value]);
	}
	for (unsigned int value = 0; value < survey_values(field); value++) {
		double chance = share_excess_chance(each[value], all);

		losses->suspect |= chance < SURVEY_SUSPECT_CHANCE;
		losses->lossy[field] |= (uint64_t)(chance < SURVEY_CHANCE) << value;
	}
}

/*
 * The chance that a value which does pass is lost in every round. The order is random, so in each
 * round it is the share lost of the probes that are known to pass. An outage thus proves nothing.
 */
static double
silence_chance(const struct survey_map *map)
{
	double chance = 1;

	for (unsigned int round = 0; round < map->rounds; round++) {
		uint64_t bit = UINT64_C(1) << round;
		unsigned int sent = SURVEY_CONTROLS + 1;
		unsigned int answered = MIN(map->controls_answered[round], SURVEY_CONTROLS);

		for (const struct survey_cell *cell = map->cells; cell < map->cells + TOS_COUNT;
		     cell++) {
			if ((cell->answered & ~bit) != 0) {
				sent++;
				answered += (cell->answered & bit) != 0;
			}
		}
		chance *= MAX(1 - (double)answered / sent, LEAST_LOSS);
	}
	return chance;
}

/* Tells whether a value is silent beside every value of the other field. */
static bool
always_silent(const struct survey_map *map, enum mark_field field, uint8_t value)
{
	for (unsigned int other = 0; other < survey_values(!field); other++)
		if (map->cells[survey_tos(field, value, other)].answered != 0)
			return false;
	return true;
}

struct survey_losses
survey_map_losses(const struct survey_map *map)
{
	bool proven = silence_chance(map) < SURVEY_CHANCE / 10;
	struct survey_losses losses = {0};

	find_lossy(map, MARK_DSCP, &losses);
	find_lossy(map, MARK_ECN, &losses);
	for (unsigned int tos = 0; tos < TOS_COUNT; tos++) {
		if (map->cells[tos].answered != 0)
			continue;

		bool by_dscp = always_silent(map, MARK_DSCP, tos_dscp(tos));
		bool by_ecn = always_silent(map, MARK_ECN, tos_ecn(tos));
		bool lossy = (losses.lossy[MARK_DSCP] >> tos_dscp(tos) & 1) ||
			     (losses.lossy[MARK_ECN] >> tos_ecn(tos) & 1);

		/* Some cells of a very lossy value stay silent by chance. */
		if (!proven || (lossy && !by_dscp && !by_ecn)) {
			losses.open++;
			continue;
		}
		losses.dropped[tos][MARK_DSCP] = by_dscp || !by_ecn;
		losses.dropped[tos][MARK_ECN] = by_ecn || !by_dscp;
	}
	return losses;
}
