/* SPDX-License-Identifier: BSD-3-Clause */
#include <string.h>

#include "fixture.h"
#include "history/reader.h"

#define SECONDS(column) "(" column " / 1000000000 - 1797638400)"
#define OUTAGES "SELECT " SECONDS("start") ", " SECONDS("seen_until") ", ended, open FROM outages"
#define LOSSES "SELECT received, late, forward_lost, reverse_lost, undecided FROM intervals"

TestSuite(records, .init = enter_folder, .fini = remove_folder);

static void
put_losses(struct history_writer *writer, const char *sender, int minute, uint32_t forward,
	   uint32_t reverse, uint32_t undecided)
{
	struct history_interval interval = minute_at(T0 + minute * MINUTE);

	interval.directions[FORWARD].lost = forward;
	interval.directions[REVERSE].lost = reverse;
	interval.undecided = undecided;
	interval.received -= forward + reverse + undecided;
	history_put_interval(writer, sender, &interval);
}

Test(records, each_figure_has_its_column_and_is_read_back)
{
	const struct history_interval interval = {
		T0,
		MINUTE,
		1,
		2,
		0,
		3,
		400,
		300,
		6,
		7,
		8,
		9,
		10,
		11,
		12,
		true,
		SLA_BROKEN,
		13,
		{20, 21, 22, 23, 24, 125, 26, 27, 28},
		{{{30, 31, 32, 33, 34, 235, 36, 37, 38}, 40, 41, 42, 43, {44, 45}, {1, 2}, 46},
		 {{50, -51, 52, 53, 54, 55, 56, 57, 58}, 60, 61, 62, 63, {64, 65}, {3, 4}, 66}}};
	struct history_writer *writer = open_writer();
	struct history_interval back;
	union history_row expected, got;
	struct cause cause;

	history_put_interval(writer, "a", &interval);
	history_writer_close(writer);
	expect_rows("SELECT measured, down, clock_error, sent, received, skipped, late, undecided, "
		    "bursts, longest_burst, reordered, duplicates, synchronised, sla, "
		    "broken_limits, intervals_judged, intervals_broken FROM intervals",
		    "1|2|3|400|300|6|7|8|9|10|11|12|1|2|13|1|1");
	expect_rows("SELECT rtt_samples, rtt_min, rtt_mean, rtt_p50, rtt_p90, rtt_p99, rtt_max, "
		    "rtt_ipdv_mean, rtt_ipdv_max, rtt_pdv, forward_pdv, reverse_min FROM intervals",
		    "20|21|22|23|24|125|26|27|28|104|204|-51");
	expect_rows("SELECT forward_lost, forward_bursts, forward_reordered, forward_ce_marks, "
		    "forward_dscp_altered, forward_ecn_altered, forward_dscp, forward_ecn, "
		    "forward_hops, reverse_lost, reverse_hops FROM intervals",
		    "40|41|42|43|44|45|1|2|46|60|66");
	cr_assert_eq(history_read_last(PATH, "a", &back, 1, &cause), 1);
	history_row_from(&expected, 1, &interval);
	history_row_from(&got, 1, &back);
	cr_expect_arr_eq(got.columns, expected.columns, sizeof(got));
}

Test(records, what_was_not_measured_is_null)
{
	struct history_writer *writer = open_writer();

	history_put_interval(writer, "a",
			     &(struct history_interval){.start = T0,
							.length = MINUTE,
							.clock_error = HISTORY_UNKNOWN,
							.directions = {{.hops = -1}}});
	history_writer_close(writer);
	expect_rows("SELECT rtt_samples, rtt_p99, forward_hops, clock_error FROM intervals",
		    "0|NULL|NULL|NULL");
}

Test(records, a_sender_keeps_its_identity_across_runs)
{
	for (int run = 0; run < 2; run++) {
		struct history_writer *writer = open_writer();
		char target[] = "192.0.2.7";

		target[8] += run;
		history_put_sender(writer,
				   &(struct history_sender){"Zürich", target, "gold", "{}"});
		memset(target, 0, sizeof(target));
		put_minute(writer, "Zürich", T0 + run * MINUTE);
		history_writer_close(writer);
	}
	expect_rows("SELECT name, target, senders.sla, count(*) FROM senders "
		    "JOIN intervals ON sender = id GROUP BY id",
		    "Zürich|192.0.2.8|gold|2");
}

Test(records, two_parts_of_an_interval_are_merged)
{
	struct history_interval first = minute_at(T0), second = first;
	struct history_writer *writer = open_writer();

	first.measured = first.sent = first.rtt.samples = 10;
	first.received = 7;
	first.undecided = 3;
	first.rtt.mean = 100;
	first.sla = SLA_BROKEN;
	second.measured = second.sent = second.received = second.rtt.samples = 30;
	second.rtt.mean = 200;
	history_put_interval(writer, "a", &first);
	history_writer_close(writer);
	writer = open_writer();
	history_put_interval(writer, "a", &second);
	history_writer_close(writer);
	expect_rows("SELECT length, measured, sent, received, undecided, rtt_mean, sla, "
		    "intervals_judged, intervals_broken FROM intervals",
		    "60000000000|40|40|37|0|175|2|1|1");
}

Test(records, a_placement_gives_earlier_losses_their_direction)
{
	const struct history_placement placement = {T0 + MINUTE, {5, 70}};
	struct history_writer *writer = open_writer();

	put_losses(writer, "a", 0, 0, 0, 9);
	put_losses(writer, "a", 1, 1, 0, 4);
	put_losses(writer, "a", 2, 0, 0, 60);
	put_losses(writer, "b", 2, 0, 0, 60);
	history_put_placement(writer, "a", &placement);
	history_put_placement(writer, "a", &placement);
	history_put_placement(writer, "stranger", &placement);
	history_writer_close(writer);
	expect_rows(LOSSES, "51|0|0|0|9 55|0|1|0|0 0|0|55|0|0 0|0|0|0|60");
}

Test(records, a_late_reply_takes_back_one_loss)
{
	struct history_writer *writer = open_writer();

	put_losses(writer, "a", 0, 1, 1, 1);
	put_losses(writer, "a", 1, 1, 1, 0);
	put_losses(writer, "a", 2, 1, 0, 0);
	put_losses(writer, "a", 3, 0, 0, 0);
	put_losses(writer, "a", 4, 1, 0, 0);
	for (int minute = 0; minute < 4; minute++)
		history_put_late(writer, "a", T0 + (minute + 1) * MINUTE - 1);
	history_put_late(writer, "a", T0 + 5 * MINUTE);
	history_put_late(writer, "a", T0 - 1);
	history_writer_close(writer);
	expect_rows(LOSSES, "58|1|0|0|0 59|1|0|0|0 60|1|0|0|0 60|0|0|0|0 59|0|1|0|0");
}

Test(records, outages_follow_the_events)
{
	struct history_interval dark = minute_at(T0 + MINUTE);
	struct history_writer *writer = open_writer();

	put_event(writer, "a", HISTORY_UP, T0);
	put_event(writer, "a", HISTORY_DOWN, T0 + 10 * NS_PER_S);
	put_event(writer, "a", HISTORY_UP, T0 + 20 * NS_PER_S);
	put_event(writer, "a", HISTORY_DOWN, T0 + 30 * NS_PER_S);
	put_event(writer, "a", HISTORY_PAUSED, T0 + 40 * NS_PER_S);
	put_event(writer, "a", HISTORY_DOWN, T0 + 70 * NS_PER_S);
	dark.down_at = T0 + 119 * NS_PER_S;
	history_put_interval(writer, "a", &dark);
	put_event(writer, "a", HISTORY_DOWN, T0 + 200 * NS_PER_S);
	history_writer_close(writer);
	expect_rows(OUTAGES, "10|20|1|0 30|40|0|0 70|119|0|0 200|200|0|1");
	expect_rows("SELECT kind FROM events ORDER BY at", "up down up down paused down down");
}

Test(records, a_new_run_does_not_end_an_outage_that_it_did_not_watch)
{
	struct history_writer *writer = open_writer();

	put_event(writer, "a", HISTORY_DOWN, T0);
	history_writer_close(writer);
	writer = open_writer();
	put_event(writer, "a", HISTORY_UP, T0 + DAY);
	history_writer_close(writer);
	expect_rows(OUTAGES, "0|0|0|0");
}

Test(records, the_last_intervals_are_read_across_gaps_and_other_senders)
{
	struct history_writer *writer = open_writer();
	struct history_interval last[8];
	struct cause cause;

	for (int minute = 0; minute < 200; minute++) {
		put_minute(writer, "busy", T0 + minute * MINUTE);
		if (minute == 1 || minute == 2 || minute == 70)
			put_minute(writer, "a", T0 + minute * MINUTE);
	}
	history_put_sender(writer, &(struct history_sender){"new", "", "", "{}"});
	history_writer_close(writer);
	cr_assert_eq(history_read_last(PATH, "a", last, 8, &cause), 3);
	cr_expect(last[0].start == T0 + MINUTE && last[2].start == T0 + 70 * MINUTE);
	cr_assert_eq(history_read_last(PATH, "busy", last, 2, &cause), 2);
	cr_expect(last[0].start == T0 + 198 * MINUTE && last[1].start == T0 + 199 * MINUTE);
	cr_expect_eq(history_read_last(PATH, "new", last, 8, &cause), 0);
	cr_expect_eq(history_read_last(PATH, "stranger", last, 8, &cause), 0);
	cr_expect_lt(history_read_last("absent", "a", last, 8, &cause), 0);
	cr_expect_str_eq(cause.text, "absent: No such file or directory");
}
