/* SPDX-License-Identifier: BSD-3-Clause */
#include "site.h"

#define BIT(limit) (1U << (limit))
#define ALL_LIMITS (BIT(HISTORY_LIMITS) - 1)

static unsigned int
broken_by(struct sla_limits limits, struct history_interval interval)
{
	sla_judge(&limits, &interval);
	EQUAL(interval.sla, interval.broken != 0 ? SLA_BROKEN : SLA_MET);
	return interval.broken;
}

Test(sla, is_met_at_each_limit_and_broken_just_beyond_it)
{
	const struct sla_limits limits = {ALL_LIMITS, 30 * MS, 10 * MS, SLA_WHOLE / 1000,
					  SLA_WHOLE / 100 * 99};
	const struct history_interval met = {
		.measured = LENGTH,
		.down = LENGTH / 100,
		.sent = 1000,
		.received = 999,
		.rtt = {.samples = 999, .min = 20 * MS, .p99 = 30 * MS, .max = SECOND},
	};
	struct history_interval beyond[HISTORY_LIMITS] = {met, met, met, met, met};

	beyond[LIMIT_RTT].rtt.p99++;
	beyond[LIMIT_RTT].rtt.min++;
	beyond[LIMIT_VARIATION].rtt.min--;
	beyond[LIMIT_LOSS].received--;
	beyond[LIMIT_AVAILABILITY].down++;
	beyond[LIMIT_MARKS].directions[REVERSE].verdicts[MARK_DSCP] = VERDICT_REMARKED;
	EQUAL(broken_by(limits, met), 0);
	for (int limit = 0; limit < HISTORY_LIMITS; limit++) {
		struct sla_limits others = limits;

		others.given &= ~BIT(limit);
		EQUAL(broken_by(limits, beyond[limit]), BIT(limit));
		EQUAL(broken_by(others, beyond[limit]), 0);
	}
}

Test(sla, a_dark_site_breaks_it_and_an_unmeasured_one_has_no_verdict)
{
	const struct sla_limits limits = {ALL_LIMITS, SECOND, SECOND, 0, SLA_WHOLE};
	struct history_interval unmeasured = {0};

	EQUAL(broken_by(limits, (struct history_interval){.measured = LENGTH, .down = LENGTH}),
	      BIT(LIMIT_RTT) | BIT(LIMIT_LOSS) | BIT(LIMIT_AVAILABILITY));
	sla_judge(&limits, &unmeasured);
	EQUAL(unmeasured.sla, SLA_NONE);
}

static struct history_event events[MOST_FINDINGS];

static size_t
find_events(int64_t until)
{
	const struct sla_limits limits = {.given = BIT(LIMIT_LOSS)};
	struct judge judge = {0};
	size_t count = 0;

	site_finish(until);
	for (size_t i = 0; i < site.interval_count; i++) {
		sla_judge(&limits, &site.intervals[i]);
		count += judge_interval(&judge, &site.intervals[i], &site.changes[i],
					events + count);
	}
	return count;
}

static void
expect_event(size_t index, enum history_event_kind kind, int64_t second, const char *detail)
{
	EQUAL(events[index].kind, kind);
	EQUAL(events[index].at - EPOCH, second * SECOND);
	cr_expect(strcmp(events[index].detail, detail) == 0, "%s", events[index].detail);
}

Test(events, an_sla_that_keeps_breaking_is_broken_once)
{
	site_start(SECOND);
	for (int i = 15; i <= 105; i += 30)
		site_lose(FORWARD, i, 1);
	EQUAL(find_events(15 * LENGTH), 2);
	expect_event(0, HISTORY_SLA_BROKEN, 10, "loss");
	expect_event(1, HISTORY_SLA_MET, 110, "");
}

Test(events, bleaching_that_comes_and_goes_is_dated_by_its_first_probe)
{
	site_start(SECOND);
	for (int i = 17; i <= 77; i += 30)
		site.fates[i].bleached[FORWARD] = true;
	EQUAL(find_events(12 * LENGTH), 2);
	expect_event(0, HISTORY_MARKS_CHANGED, 17, "forward ECN: preserved to bleached");
	expect_event(1, HISTORY_MARKS_CHANGED, 80, "forward ECN: bleached to preserved");
}

Test(events, a_new_route_is_one_and_a_flapping_one_is_none)
{
	site_start(SECOND);
	for (int i = 20; i < 150; i++)
		site.fates[i].more_hops = i >= 104 ? 2 : i < 90 && i / 7 % 2;
	EQUAL(find_events(15 * LENGTH), 1);
	expect_event(0, HISTORY_HOPS_CHANGED, 104, "forward: 3 to 5 hops");
}

Test(sla, loss_that_our_own_port_may_have_caused_has_no_direction_and_no_verdict)
{
	const struct sla_limits limits = {BIT(LIMIT_LOSS), .loss = SLA_WHOLE / 100};
	static const struct {
		uint32_t forward, reverse, own_drops, reverse_left, sla;
	} cases[] = {
		{0, 30, 0, 30, SLA_BROKEN}, {0, 30, 19, 11, SLA_BROKEN},  {0, 30, 20, 10, SLA_NONE},
		{0, 30, 999, 0, SLA_NONE},  {11, 19, 999, 0, SLA_BROKEN}, {0, 10, 999, 0, SLA_MET},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct history_interval interval = {
			.sent = 1000,
			.received = 1000 - cases[i].forward - cases[i].reverse,
			.directions = {{.lost = cases[i].forward}, {.lost = cases[i].reverse}}};

		sla_judge(&limits, &interval);
		sla_excuse(&limits, &interval, cases[i].own_drops);
		EQUAL(interval.sla, cases[i].sla);
		EQUAL(interval.broken != 0, cases[i].sla == SLA_BROKEN);
		EQUAL(interval.directions[FORWARD].lost, cases[i].forward);
		EQUAL(interval.directions[REVERSE].lost, cases[i].reverse_left);
	}
}
