/* SPDX-License-Identifier: BSD-3-Clause */
#include "site.h"

static const struct history_interval *const rows = site.intervals;

static void
expect_true_directions(void)
{
	for (size_t i = 0; i < site.interval_count; i++) {
		const struct history_interval truth = site_truth(rows[i].start);

		EQUAL(rows[i].received, truth.received);
		EQUAL(rows[i].undecided, 0);
		EQUAL(rows[i].directions[FORWARD].lost, truth.directions[FORWARD].lost);
		EQUAL(rows[i].directions[REVERSE].lost, truth.directions[REVERSE].lost);
	}
}

/* The first losses are those of the example in RFC 3357, section 5.4.3. */
Test(loss, bursts_are_loss_periods)
{
	site_start(500 * MS);
	site_lose(FORWARD, 2, 1);
	site_lose(REVERSE, 5, 1);
	site_lose(FORWARD, 7, 1);
	site_lose(FORWARD, 9, 2);
	site_lose(REVERSE, 39, 3);
	site_finish(3 * LENGTH);
	expect_true_directions();
	EQUAL(rows[0].bursts, 4);
	EQUAL(rows[0].longest_burst, 2);
	EQUAL(rows[0].directions[FORWARD].bursts, 3);
	EQUAL(rows[0].directions[REVERSE].bursts, 1);
	EQUAL(rows[1].bursts, 1);
	EQUAL(rows[2].bursts, 0);
	EQUAL(rows[2].longest_burst, 3);
	EQUAL(rows[2].directions[REVERSE].bursts, 1);
}

Test(loss, an_outage_of_many_intervals_is_placed_once_it_ends)
{
	for (int way = 0; way < DIRECTIONS; way++) {
		site_start(SECOND);
		site_go_dark(way, 15 * SECOND, 63 * SECOND);
		EQUAL(rows[3].undecided, 10);
		site_finish(9 * LENGTH);
		expect_true_directions();
		EQUAL(site.placements, 1);
		EQUAL(SUM(directions[way].bursts), 1);
	}
}

Test(loss, an_outage_both_ways_claims_only_what_must_be_so)
{
	site_start(SECOND);
	site_go_dark(REVERSE, 100 * SECOND, 103 * SECOND);
	site_go_dark(FORWARD, 103 * SECOND, 130 * SECOND);
	site_finish(15 * LENGTH);
	for (int i = 10; i < 13; i++)
		EQUAL(rows[i].directions[FORWARD].lost, 7);
	EQUAL(SUM(directions[REVERSE].lost) + SUM(directions[FORWARD].bursts) + SUM(undecided), 0);
}

Test(loss, a_fast_sender_waits_until_the_reflector_has_been_tested)
{
	site_start(10 * MS);
	site_lose(REVERSE, 100, 1);
	site_finish(2 * LENGTH);
	expect_true_directions();
}

Test(loss, a_path_that_once_reordered_still_has_directions)
{
	site_start(SECOND);
	site_swap(0);
	site_lose(FORWARD, 2, 1);
	site_lose(FORWARD, 24, 1);
	site_lose(REVERSE, 41, 1);
	site_finish(6 * LENGTH);
	expect_true_directions();
}

Test(loss, an_overtaken_probe_does_not_turn_the_loss_before_it_round)
{
	site_start(SECOND);
	site_lose(FORWARD, 2, 1);
	site_lose(FORWARD, 14, 1);
	site_swap(15);
	site_finish(4 * LENGTH);
	expect_true_directions();
}

Test(loss, a_late_reply_is_no_loss)
{
	site_start(SECOND);
	site.fates[2].held[REVERSE] = 3500 * MS;
	site.fates[19].held[REVERSE] = 4500 * MS;
	site_finish(4 * LENGTH);
	expect_true_directions();
	EQUAL(rows[0].late, 1);
	EQUAL(rows[0].bursts + rows[0].longest_burst + rows[0].directions[REVERSE].bursts, 0);
	NEAR(rows[0].rtt.max, 3502 * MS, ROUNDING);
	EQUAL(rows[1].late, 1);
}

Test(loss, a_late_reply_does_not_take_the_place_of_a_later_loss)
{
	site_start(500 * MS);
	site_lose(FORWARD, 2, 1);
	site.fates[22].held[REVERSE] = 4200 * MS;
	site_lose(FORWARD, 26, 3);
	site_finish(3 * LENGTH);
	EQUAL(rows[1].sent - rows[1].received, 3);
	EQUAL(rows[1].directions[REVERSE].lost, 0);
	NEAR(rows[1].directions[FORWARD].lost, 2, 1);
}

Test(loss, none_has_a_direction_across_a_restart_of_the_reflector)
{
	site_start(SECOND);
	site_lose(REVERSE, 48, 4);
	site.fates[52].restarts = true;
	site_lose(FORWARD, 75, 1);
	site_finish(9 * LENGTH);
	EQUAL(SUM(sent) - SUM(received), 5);
	EQUAL(SUM(directions[REVERSE].lost) + SUM(undecided), 0);
	EQUAL(SUM(directions[FORWARD].lost), 1);
	EQUAL(rows[7].directions[FORWARD].lost, 1);
}

Test(loss, none_has_a_direction_with_a_stateless_reflector)
{
	site_start(SECOND);
	site.path->stateless = true;
	site_lose(FORWARD, 8, 4);
	site_lose(REVERSE, 35, 2);
	site_run(12 * LENGTH);
	EQUAL(SUM(sent) - SUM(received), 6);
	EQUAL(SUM(directions[FORWARD].lost) + SUM(directions[REVERSE].lost) + SUM(undecided), 0);
}
