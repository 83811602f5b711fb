/* SPDX-License-Identifier: BSD-3-Clause */
/* On seeded paths, each figure is right or unknown. STAMP_PATHS sets how many. */
#include <stdlib.h>

#include "site.h"
#include "support/random.h"

#define QUICK_PATHS 150
#define PROBES 400

static uint64_t dice;

static bool
one_in(unsigned int n)
{
	return random_below(&dice, n) == 0;
}

static void
impair(const struct sender_config *config)
{
	const bool lateness = one_in(3), swaps = !config->poisson && one_in(3);
	const unsigned int rarity = 5 + random_below(&dice, 100);

	for (int way = 0; way < DIRECTIONS; way++)
		for (int outages = random_below(&dice, 3); outages > 0; outages--)
			site_lose(way, random_below(&dice, PROBES), 1 + random_below(&dice, 30));
	for (struct fate *fate = site.fates; fate < site.fates + PROBES; fate++) {
		fate->lost[FORWARD] |= one_in(rarity);
		fate->lost[REVERSE] |= one_in(rarity);
		fate->doubled = one_in(50);
		fate->held[REVERSE] =
			(int64_t)random_below(&dice, config->interval * (1 + one_in(9)) / 2);
		if (lateness && one_in(30))
			fate->held[REVERSE] =
				config->timeout + (int64_t)random_below(&dice, 2 * SECOND);
	}
	/* A probe that changes places and is then lost looks just like a loss the other way. */
	for (size_t i = 0; swaps && i < PROBES - 50; i += 2 + random_below(&dice, 40)) {
		memset(&site.fates[i], 0, 2 * sizeof(struct fate));
		site_swap(i);
	}
	site.fates[PROBES - 40].restarts = one_in(4);
	site.path->stateless = one_in(5);
}

static bool
timed_out(const struct fate *fate)
{
	return fate->lost[FORWARD] || fate->lost[REVERSE] ||
	       fate->delay[DIRECTIONS] + RESIDENCE > 2 * SECOND;
}

/* Every silence of three probes and two seconds is in an outage, and every edge is that of one. */
static void
check_outages(int64_t interval)
{
	size_t edge = 0;

	for (size_t first = 0, end; first < site.sent; first = end + 1) {
		for (end = first; end < site.sent && timed_out(&site.fates[end]);)
			end++;
		if (end - first < 3 ||
		    site.fates[end - 1].utc - site.fates[first].utc + interval < 2 * SECOND)
			continue;
		if (edge % 2 == 0) {
			EQUAL(site.edges[edge].kind, HISTORY_DOWN);
			EQUAL(site.edges[edge++].at, site.fates[first].utc - EPOCH);
		}
		if (end == site.sent)
			EQUAL(site.edges[edge++].kind, HISTORY_PAUSED);
		else if (site.edges[edge].at == site.fates[end].utc - EPOCH)
			EQUAL(site.edges[edge++].kind, HISTORY_UP);
	}
	EQUAL(site.edge_count, edge);
}

static void
check_interval(const struct history_interval *found)
{
	const struct history_interval truth = site_truth(found->start);
	int64_t down = 0;

	EQUAL(found->sent, truth.sent);
	EQUAL(found->received, truth.received);
	EQUAL(found->undecided, 0);
	for (int way = 0; way < DIRECTIONS; way++)
		EQUAL(found->directions[way].lost <= truth.directions[way].lost, true);
	if (SUM(late) == 0) {
		EQUAL(found->bursts, truth.bursts);
		EQUAL(found->longest_burst, truth.longest_burst);
		NEAR(found->rtt.p90, truth.rtt.p90, ROUNDING);
	}
	for (size_t i = 0; i + 1 < site.edge_count; i += 2) {
		const int64_t start = found->start - EPOCH;
		const int64_t until =
			site.edges[i + 1].kind == HISTORY_UP ? site.edges[i + 1].at : INT64_MAX;

		down += MAX(MIN(until, start + LENGTH) - MAX(site.edges[i].at, start), 0);
	}
	EQUAL(found->down <= down && found->measured <= LENGTH, true);
}

Test(random_paths, sums_are_true_and_nothing_is_claimed_wrongly)
{
	const char *given = getenv("STAMP_PATHS");
	const uint64_t paths = given != NULL ? strtoull(given, NULL, 10) : QUICK_PATHS;
	int64_t placed = 0, placed_by_sender = 0;

	for (uint64_t seed = 1; seed <= paths; seed++) {
		dice = seed * UINT64_C(0xd1342543de82ef95);

		struct sender_config config = site_config(one_in(2) ? 100 * MS : 500 * MS);

		config.poisson = one_in(4);
		config.window *= config.poisson ? 2 : 1;
		config.seed = seed;
		site_start_with(config);
		site.path->seed = seed;
		impair(&config);
		site_finish(PROBES * config.interval);

		const uint64_t *counters = sender_counters(site.path->sender);

		EQUAL(SUM(sent), site.sent);
		EQUAL(SUM(late), counters[COUNT_LATE]);
		check_outages(config.interval);
		for (size_t i = 0; i < site.interval_count; i++)
			check_interval(&site.intervals[i]);
		placed += SUM(directions[FORWARD].lost) + SUM(directions[REVERSE].lost);
		placed_by_sender +=
			(int64_t)(counters[COUNT_LOST_FORWARD] + counters[COUNT_LOST_REVERSE]);
	}
	/* To claim nothing would be no lie either. */
	cr_expect(placed * 3 > placed_by_sender * 2, "%ld of %ld", placed, placed_by_sender);
}
