/* SPDX-License-Identifier: BSD-3-Clause */
#include "site.h"
#include "support/random.h"

static const struct history_interval *const rows = site.intervals;

Test(intervals, a_probe_belongs_to_the_interval_in_which_it_was_sent)
{
	site_start(SECOND);
	sender_start_at(site.path->sender, 3500 * MS);
	site.fates[6].held[REVERSE] = 1800 * MS;
	site.fates[7].doubled = true;
	site_run(11 * SECOND);
	EQUAL(site.interval_count, 0);
	site_finish(20 * SECOND);
	EQUAL(site.interval_count, 2);
	for (int i = 0; i < 2; i++) {
		EQUAL(rows[i].start, EPOCH + i * LENGTH);
		EQUAL(rows[i].length, LENGTH);
		EQUAL(rows[i].received, i == 0 ? 7 : 10);
		EQUAL(rows[i].measured, i == 0 ? 6500 * MS : LENGTH);
		EQUAL(rows[i].duplicates, i);
		NEAR(rows[i].rtt.max, i == 0 ? 1802 * MS : 2 * MS, ROUNDING);
	}
}

Test(intervals, a_duplicate_that_comes_between_intervals_goes_to_the_next)
{
	site_start(SECOND);
	site_run(9 * SECOND + 1);

	struct packet copy = site.path->in_flight[0];

	copy.arrives_at = 10 * SECOND + MS;
	site.path->in_flight[site.path->in_flight_count++] = copy;
	site_finish(20 * SECOND);
	EQUAL(rows[1].duplicates, 1);
	EQUAL(SUM(duplicates), 1);
}

static void
expect_delay(const struct history_delay *found, const struct history_delay *truth, int64_t margin)
{
	EQUAL(found->samples, truth->samples);
	NEAR(found->min, truth->min, ROUNDING);
	NEAR(found->mean, truth->mean, ROUNDING);
	NEAR(found->max, truth->max, ROUNDING);
	NEAR(found->p50, truth->p50, margin);
	NEAR(found->p90, truth->p90, margin);
	NEAR(found->p99, truth->p99, margin);
	NEAR(found->ipdv_mean, truth->ipdv_mean, ROUNDING);
	NEAR(found->ipdv_max, truth->ipdv_max, ROUNDING);
}

/* The margins are for the first interval, and for those after it. */
static void
check_delays(int64_t interval, int64_t offset, const int64_t margins[2])
{
	uint64_t seed = 1;

	site_start(interval);
	site.path->clock_offset = offset;
	site.path->delay[FORWARD] = 60 * MS;
	site.path->delay[REVERSE] = 20 * MS;
	for (struct fate *fate = site.fates; fate < site.fates + MOST_PROBES; fate++) {
		for (int way = 0; way < DIRECTIONS; way++) {
			fate->held[way] = (int64_t)random_below(&seed, MS / 2);
			fate->lost[way] = random_below(&seed, 50) == 0;
		}
	}
	site_finish(3 * LENGTH);
	EQUAL(site.interval_count, 3);
	for (int i = 0; i < 3; i++) {
		const struct history_interval truth = site_truth(rows[i].start);

		expect_delay(&rows[i].rtt, &truth.rtt, margins[i > 0]);
		for (int way = 0; way < DIRECTIONS; way++)
			expect_delay(&rows[i].directions[way].delay, &truth.directions[way].delay,
				     margins[i > 0]);
	}
}

static const int64_t offsets[] = {0, -3 * MS, 3600 * SECOND, -86400 * SECOND};

Test(intervals, a_slow_sender_has_exact_percentiles_and_variation_whatever_the_clocks)
{
	for (size_t i = 0; i < ARRAY_SIZE(offsets); i++)
		check_delays(50 * MS, offsets[i], (const int64_t[]){ROUNDING, ROUNDING});
}

Test(intervals, a_histogram_is_fine_enough_for_the_pdv_of_a_long_path)
{
	for (size_t i = 0; i < ARRAY_SIZE(offsets); i++)
		check_delays(10 * MS, offsets[i], (const int64_t[]){81 * MS / 60, MS / 60});
}

Test(intervals, no_ipdv_is_taken_across_a_loss_or_a_step_of_the_clock)
{
	site_start(SECOND);
	sender_set_clock(site.path->sender,
			 &(struct clock_quality){.synchronised = true, .error_ns = 10 * SECOND});
	for (int i = 1; i < 10; i += 2)
		site_lose(FORWARD, i, 1);
	site_run(15 * SECOND);
	site.path->clock_offset = SECOND;
	site_finish(20 * SECOND);
	EQUAL(rows[0].rtt.ipdv_max == HISTORY_UNKNOWN && rows[0].rtt.ipdv_mean == HISTORY_UNKNOWN,
	      true);
	EQUAL(rows[0].synchronised, true);
	NEAR(rows[0].clock_error, 11 * SECOND, SECOND + MS);
	NEAR(rows[1].directions[FORWARD].delay.ipdv_max, 0, ROUNDING);
	EQUAL(rows[1].synchronised, false);
}

Test(intervals, reordering_has_a_direction_where_the_timestamps_show_it)
{
	site_start(100 * MS);
	site_swap(10);
	site.fates[20].held[REVERSE] = site.fates[30].held[REVERSE] = 250 * MS;
	site.fates[110].held[REVERSE] = 150 * MS;
	site.fates[111].untimed = true;
	site_finish(2 * LENGTH);
	EQUAL(rows[0].reordered, 3);
	EQUAL(rows[0].directions[FORWARD].reordered, 1);
	EQUAL(rows[0].directions[REVERSE].reordered, 2);
	EQUAL(rows[1].reordered, 1);
	EQUAL(rows[1].directions[FORWARD].reordered + rows[1].directions[REVERSE].reordered, 0);
}

Test(intervals, marks_and_ce_are_counted_by_direction)
{
	site_start(SECOND);
	site.fates[3].bleached[FORWARD] = site.fates[5].bleached[FORWARD] = true;
	site.fates[12].congested[REVERSE] = true;
	site_finish(2 * LENGTH);
	EQUAL(rows[0].directions[FORWARD].verdicts[MARK_ECN], VERDICT_BLEACHED);
	EQUAL(rows[0].directions[FORWARD].altered[MARK_ECN], 2);
	EQUAL(site.changes[0].altered_at[FORWARD][MARK_ECN], EPOCH + 3 * SECOND);
	EQUAL(rows[0].directions[FORWARD].verdicts[MARK_DSCP], VERDICT_PRESERVED);
	EQUAL(rows[0].directions[REVERSE].verdicts[MARK_ECN], VERDICT_PRESERVED);
	EQUAL(rows[1].directions[FORWARD].verdicts[MARK_ECN], VERDICT_PRESERVED);
	EQUAL(rows[1].directions[REVERSE].verdicts[MARK_ECN], VERDICT_PRESERVED);
	EQUAL(rows[1].directions[REVERSE].ce_marks, 1);
	EQUAL(SUM(directions[FORWARD].ce_marks), 0);
}
