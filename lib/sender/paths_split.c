/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/paths_split.h"

#include <math.h>

#include "sender/sampling.h"

/* The chance that equal flows are split, and that a usual flow is then among those named. */
#define SPLIT_CHANCE 1e-5
#define NAMING_CHANCE 1e-4

static double
log_choose(double n, double k)
{
	int sign;

	return lgamma_r(n + 1, &sign) - lgamma_r(k + 1, &sign) - lgamma_r(n - k + 1, &sign);
}

/*
 * Returns the logarithm of a bound on Fisher's exact test, one-sided. The terms of the tail fall
 * ever faster, so a geometric series bounds their sum, in constant time for any count.
 */
static double
log_excess_chance(struct paths_tally part, struct paths_tally rest)
{
	const double others = fmin(rest.hits + rest.maybe, rest.packets);

	if (part.hits * rest.packets <= others * part.packets)
		return 0;

	const double ratio = (part.packets - part.hits) * others /
			     ((part.hits + 1) * (rest.packets - others + 1));

	return log_choose(part.packets, part.hits) + log_choose(rest.packets, others) -
	       log_choose(part.packets + rest.packets, part.hits + others) - log1p(-ratio);
}

bool
paths_exceeds(struct paths_tally flow, struct paths_tally usual, size_t count)
{
	return log_excess_chance(flow, usual) < log(NAMING_CHANCE / (double)count);
}

static void
sort_worst_first(const struct paths_tally *tallies, size_t count, uint16_t *order)
{
	for (size_t i = 0; i < count; i++) {
		size_t at = i;

		for (; at > 0 && tallies[order[at - 1]].hits < tallies[i].hits; at--)
			order[at] = order[at - 1];
		order[at] = i;
	}
}

bool
paths_split(const struct paths_tally *tallies, size_t count, enum paths_side *sides)
{
	struct paths_tally worse = {0}, rest[PATHS_MAX + 1] = {0};
	double least = log(SPLIT_CHANCE / (double)count);
	uint16_t order[PATHS_MAX];
	size_t best = 0;

	sort_worst_first(tallies, count, order);
	for (size_t i = count; i-- > 0;) {
		rest[i] = rest[i + 1];
		paths_tally_add(&rest[i], tallies[order[i]]);
	}
	for (size_t size = 1; size < count; size++) {
		paths_tally_add(&worse, tallies[order[size - 1]]);

		/* The group was picked for being the worst, so every group of its size counts. */
		const double chance =
			log_excess_chance(worse, rest[size]) + sampling_log_choose(count, size);

		if (chance < least) {
			least = chance;
			best = size;
		}
	}
	for (size_t i = 0; i < count; i++)
		sides[order[i]] = i >= best ? PATHS_USUAL
				  : paths_exceeds(tallies[order[i]], rest[best], count)
					  ? PATHS_WORSE
					  : PATHS_SUSPECT;
	return best > 0;
}
