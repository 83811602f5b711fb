/* SPDX-License-Identifier: BSD-3-Clause */
#include "site.h"

static const struct history_interval *const rows = site.intervals;

#define EDGE(index, what, when)                                                                    \
	do {                                                                                       \
		EQUAL(site.edges[index].kind, what);                                               \
		EQUAL(site.edges[index].at, when);                                                 \
	} while (0)

static int64_t
first_probe_from(int64_t time)
{
	const struct fate *fate = site.fates;

	while (fate->utc - EPOCH < time)
		fate++;
	return fate->utc - EPOCH;
}

static void
check_edges(int64_t interval, bool poisson, int64_t from, int64_t until)
{
	struct sender_config config = site_config(interval);

	config.poisson = poisson;
	site_start_with(config);
	site_go_dark(FORWARD, from, until);
	site_finish(2 * until);
	EQUAL(site.edge_count, 2);
	EDGE(0, HISTORY_DOWN, first_probe_from(from));
	EDGE(1, HISTORY_UP, first_probe_from(until));
}

Test(outages, edges_come_from_the_probes_at_any_rate)
{
	check_edges(10 * MS, false, 3456 * MS, 12345 * MS);
	EQUAL(SUM(down), site.edges[1].at - site.edges[0].at);
	check_edges(200 * MS, true, 3456 * MS, 32345 * MS);
	EQUAL(SUM(down), site.edges[1].at - site.edges[0].at);
	EQUAL(rows[1].measured, LENGTH);
	check_edges(60 * SECOND, false, 100 * SECOND, 290 * SECOND);
}

Test(outages, down_time_stays_in_the_intervals_between_the_edges)
{
	check_edges(SECOND, false, LENGTH, 3 * LENGTH);
	for (int i = 0; i < 6; i++) {
		EQUAL(rows[i].measured, LENGTH);
		EQUAL(rows[i].down, i == 1 || i == 2 ? LENGTH : 0);
	}
	EQUAL(rows[1].down_at, EPOCH + 2 * LENGTH);
	EQUAL(rows[3].down_at, 0);
}

/* Availability is the outages' length over the measured time, so the two must end together. */
Test(outages, a_site_that_never_answers_is_down_for_all_the_measured_time)
{
	site_start(SECOND);
	site_go_dark(FORWARD, 0, LENGTH);
	site_pause(2 * LENGTH);
	EQUAL(site.interval_count, 1);
	EQUAL(rows[0].measured, LENGTH);
	EQUAL(rows[0].down_at, EPOCH + LENGTH);
	monitor_flush(site.monitor);
	EDGE(0, HISTORY_DOWN, 0);
	EDGE(1, HISTORY_PAUSED, SUM(measured));
}

Test(outages, take_three_probes_and_two_seconds)
{
	static const struct {
		int64_t interval;
		size_t least;
	} cases[] = {{20 * MS, 100}, {SECOND, 3}, {5 * SECOND, 3}};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		for (size_t fewer = 0; fewer < 2; fewer++) {
			site_start(cases[i].interval);
			site_lose(REVERSE, 3, cases[i].least - fewer);
			site_finish(5 * LENGTH);
			EQUAL(site.edge_count, fewer ? 0 : 2);
			EQUAL(SUM(down) > 0, !fewer);
		}
	}
}

Test(outages, a_site_that_flaps_is_soon_one_outage)
{
	site_start(SECOND);
	for (int i = 1; i <= 30; i++)
		site_go_dark(FORWARD, i * LENGTH, i * LENGTH + 4 * SECOND);
	site_finish(40 * LENGTH);
	EQUAL(site.edge_count, 6);
	EDGE(4, HISTORY_DOWN, 3 * LENGTH);
	EDGE(5, HISTORY_UP, 304 * SECOND);
}

Test(outages, time_in_which_we_send_nothing_is_neither_up_nor_down)
{
	site_start(SECOND);
	site_go_dark(FORWARD, 2 * SECOND, 7 * SECOND);
	site_pause(34 * SECOND);
	site_finish(4 * LENGTH);
	EQUAL(site.edge_count, 2);
	EDGE(1, HISTORY_PAUSED, 6 * SECOND);
	EQUAL(site.interval_count, 2);
	EQUAL(SUM(measured), 12 * SECOND);
	EQUAL(SUM(down), 4 * SECOND);
}

Test(outages, a_step_of_our_clock_is_a_pause)
{
	for (int64_t step = -3600 * SECOND; step <= 3600 * SECOND; step += 7200 * SECOND) {
		site_start(SECOND);
		site_go_dark(FORWARD, 12 * SECOND, 17 * SECOND);
		site.path->sender_offset = step;
		sender_note_step(site.path->sender);
		site_go_dark(FORWARD, 17 * SECOND, 33 * SECOND);
		site_finish(5 * LENGTH);
		EQUAL(site.edge_count, 4);
		EDGE(1, HISTORY_PAUSED, 16 * SECOND);
		EDGE(2, HISTORY_DOWN, 17 * SECOND + step);
		EDGE(3, HISTORY_UP, 33 * SECOND + step);
		EQUAL(SUM(sent), 50);
		EQUAL(SUM(measured), 49 * SECOND);
		EQUAL(SUM(directions[FORWARD].lost), 21);
	}
}

Test(outages, a_probe_that_seems_a_little_earlier_than_the_last_is_no_pause)
{
	site_start(5 * MS);
	site_go_dark(FORWARD, SECOND, 4 * SECOND);
	sender_departed(site.path->sender, site.sent - 1, EPOCH + 4001 * MS, 0);
	site_go_dark(FORWARD, 4 * SECOND, 5 * SECOND);
	site_finish(LENGTH);
	EQUAL(site.edge_count, 2);
	EDGE(1, HISTORY_UP, 5 * SECOND);
}

Test(outages, a_site_that_cannot_be_reached_is_down_from_the_start)
{
	site_start(SECOND);
	site_unreachable(25 * SECOND);
	site_finish(4 * LENGTH);
	EQUAL(site.edge_count, 2);
	EDGE(0, HISTORY_DOWN, 0);
	EDGE(1, HISTORY_UP, 25 * SECOND);
	EQUAL(rows[1].sent, 0);
	EQUAL(rows[1].down, LENGTH);
	EQUAL(SUM(down), 25 * SECOND);
}

Test(outages, silence_that_turns_into_no_route_is_one_outage)
{
	struct sender_config config = site_config(SECOND);

	config.timeout = 6 * SECOND;
	site_start_with(config);
	site_go_dark(FORWARD, 2 * SECOND, 8 * SECOND);
	site_unreachable(25 * SECOND);
	site_finish(4 * LENGTH);
	EQUAL(site.edge_count, 2);
	EQUAL(SUM(down), 23 * SECOND);
}

Test(outages, a_flush_closes_the_interval_once_and_leaves_the_end_unknown)
{
	site_start(SECOND);
	site_go_dark(FORWARD, 5 * SECOND, 18 * SECOND);
	monitor_flush(site.monitor);
	monitor_flush(site.monitor);
	EQUAL(site.interval_count, 2);
	EQUAL(site.edge_count, 2);
	EDGE(1, HISTORY_PAUSED, 15 * SECOND);
	EQUAL(SUM(down), 10 * SECOND);
	EQUAL(SUM(undecided) + SUM(directions[FORWARD].lost) + SUM(directions[REVERSE].lost), 0);
	EQUAL(monitor_tick(site.monitor, EPOCH + 18 * SECOND), SENDER_NEVER);
}
