/* SPDX-License-Identifier: BSD-3-Clause */
#include <stdio.h>

#include "fixture.h"
#include "history/ageing.h"
#include "history/file.h"
#include "history/reader.h"
#include "history/store.h"

#define TOTALS                                                                                     \
	"SELECT sum(sent), sum(received), sum(measured), sum(intervals_judged) FROM intervals"

static struct history_file file;
static struct history_ageing ageing;

TestSuite(ageing, .init = enter_folder, .fini = remove_folder);

static void
begin(void)
{
	struct cause cause;

	cr_assert_eq(history_file_open(&file, PATH, &cause), 0, "%s", cause.text);
	history_file_begin(&file);
}

static void
commit(void)
{
	struct cause cause;

	cr_assert_eq(history_file_end(&file, &cause), 0, "%s", cause.text);
	history_file_begin(&file);
}

static void
store(int sender, struct history_interval interval)
{
	char name[16];

	snprintf(name, sizeof(name), "s%d", sender);
	history_store_interval(&file.db, name, &interval);
	history_ageing_note(&ageing, &interval);
}

static int
age_fully(void)
{
	int steps = 1;

	while (history_ageing_step(&file.db, &ageing))
		cr_assert_lt(++steps, 100);
	commit();
	return steps;
}

Test(ageing, an_hour_adds_the_counts_and_keeps_the_worst)
{
	struct history_interval back[3];
	struct cause cause;

	begin();
	for (int minute = 5; minute < 60; minute++) {
		struct history_interval interval = minute_at(T0 + minute * MINUTE);

		interval.duplicates = UINT32_MAX;
		if (minute == 17) {
			interval.received -= interval.directions[FORWARD].lost = 4;
			interval.rtt.p99 = 90 * NS_PER_MS;
			interval.sla = SLA_BROKEN;
			interval.broken = 1 << LIMIT_LOSS;
			interval.directions[REVERSE].verdicts[MARK_ECN] = VERDICT_BLEACHED;
		} else if (minute == 30) {
			interval.rtt.min = NS_PER_MS;
			interval.sla = SLA_NONE;
		} else if (minute == 59) {
			interval.directions[FORWARD].hops = 9;
			interval.rtt = (struct history_delay){0};
		}
		store(0, interval);
	}
	store(0, minute_at(T0 + 2 * DAY + 59 * MINUTE));
	age_fully();
	expect_rows("SELECT count(*) FROM intervals", "56");
	store(0, minute_at(T0 + 2 * DAY + HISTORY_HOUR));
	age_fully();
	expect_rows("SELECT sent, received, forward_lost, duplicates, rtt_min, rtt_mean, rtt_p99, "
		    "rtt_pdv, sla, broken_limits, intervals_judged, intervals_broken, reverse_ecn, "
		    "forward_hops FROM intervals ORDER BY start LIMIT 1",
		    "3300|3296|4|236223201225|1000000|22000000|90000000|70000000|2|4|54|1|2|9");
	cr_assert_eq(history_read_last(PATH, "s0", back, 3, &cause), 3);
	cr_expect(back[0].start == T0 && back[0].length == HISTORY_HOUR);
	cr_expect_eq(back[0].duplicates, UINT32_MAX);
}

Test(ageing, a_roll_up_can_stop_after_any_step)
{
	char before[100];
	int steps = 0;

	begin();
	for (int64_t at = T0; at < T0 + 2 * HISTORY_HOUR; at += MINUTE / 2) {
		struct history_interval interval = minute_at(at);

		interval.length = interval.measured = MINUTE / 2;
		for (int sender = 0; sender < 70; sender++)
			store(sender, interval);
	}
	store(0, minute_at(T0 + 3 * DAY));
	commit();
	snprintf(before, sizeof(before), "%s", ask(TOTALS));
	for (bool more = true; more; steps++) {
		const int changes = sqlite3_total_changes(file.db.handle);

		/* As after a restart. */
		ageing.rolled = 0;
		more = history_ageing_step(&file.db, &ageing);
		commit();
		expect_rows(TOTALS, before);
		cr_expect_leq(sqlite3_total_changes(file.db.handle) - changes,
			      HISTORY_STEP_ROWS + 128);
		cr_assert_lt(steps, 20);
	}
	expect_rows("SELECT count(*), length, sent FROM intervals GROUP BY 2, 3",
		    "1|60000000000|60 140|3600000000000|7200");
}

Test(ageing, everything_expires_but_a_sender_that_is_about_to_start)
{
	const struct history_description description = {"192.0.2.1", "", "{}"};

	begin();
	ageing.keep = DAY;
	for (int sender = 0; sender < HISTORY_STEP_ROWS + 10; sender++)
		store(sender, minute_at(T0));
	history_store_event(&file.db, "s1", &(struct history_event){T0, HISTORY_DOWN, ""});
	history_store_event(&file.db, "s2", &(struct history_event){T0, HISTORY_DOWN, ""});
	history_store_event(&file.db, "s2", &(struct history_event){T0 + 9 * DAY, HISTORY_UP, ""});
	history_store_sender(&file.db, "s3", &description);
	history_store_sender(&file.db, "new", &description);
	store(0, minute_at(T0 + 9 * DAY));
	cr_expect_gt(age_fully(), 1);
	expect_rows("SELECT name FROM senders ORDER BY id", "s0 s2 s3 new");
	expect_rows("SELECT count(*) FROM intervals", "1");
	expect_rows("SELECT kind FROM events", "up");
	expect_rows("SELECT ended FROM outages", "1");
	store(0, minute_at(T0 + 11 * DAY));
	age_fully();
	expect_rows("SELECT name FROM senders", "s0");
	expect_rows("SELECT 1 FROM events UNION ALL SELECT 1 FROM outages", "");
}

Test(ageing, a_keep_shorter_than_the_interval_spares_the_newest_and_an_open_outage)
{
	begin();
	ageing.keep = NS_PER_S;
	history_store_event(&file.db, "s0", &(struct history_event){T0, HISTORY_DOWN, ""});
	store(0, minute_at(T0));
	store(0, minute_at(T0 + MINUTE));
	age_fully();
	expect_rows("SELECT start FROM intervals", "1797638460000000000");
	expect_rows("SELECT open FROM outages", "1");
}

static int64_t
size_after_seconds(int from, int to)
{
	struct history_writer *writer = open_writer();

	history_writer_keep(writer, 10 * NS_PER_S);
	for (int second = from; second < to; second++) {
		struct history_interval interval = minute_at(T0 + second * NS_PER_S);

		interval.length = NS_PER_S;
		for (char name[] = "a"; name[0] <= 't'; name[0]++)
			history_put_interval(writer, name, &interval);
		put_event(writer, "a", second % 2 ? HISTORY_UP : HISTORY_DOWN, interval.start);
	}
	history_writer_close(writer);
	return size_of(PATH);
}

Test(ageing, the_file_stops_growing_with_a_short_keep)
{
	const int64_t early = size_after_seconds(0, 300);

	cr_expect_leq(size_after_seconds(300, 1500), early * 5 / 4);
	expect_rows("SELECT count(*) FROM intervals", "220");
	expect_rows("SELECT count(*) FROM events", "11");
	expect_rows("SELECT count(*) FROM outages", "6");
}

/* docs/history.md states these sizes. */
Test(ageing, a_row_takes_the_room_that_the_manual_says)
{
	const int senders = 200, minutes = 60;

	begin();
	for (int minute = 0; minute < minutes; minute++)
		for (int sender = 0; sender < senders; sender++)
			store(sender, minute_at(T0 + minute * MINUTE));
	commit();
	cr_assert_eq(history_file_end(&file, &(struct cause){""}), 0);
	history_file_close(&file);
	cr_expect_leq(size_of(PATH) / senders / minutes, 250);
}
