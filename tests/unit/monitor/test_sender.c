/* SPDX-License-Identifier: BSD-3-Clause */
/* What the engine does for monitoring. */
#include "site.h"

static void
run_impaired(bool lean, uint16_t replies)
{
	struct sender_config config = site_config(200 * MS);

	config.lean = lean;
	config.tlvs |= replies > 1 ? TLV_BIT(TLV_REFLECTED_CONTROL) : 0;
	config.train = (struct sender_train){replies, 0, MS};
	site_start_with(config);
	site_lose(FORWARD, 5, 3);
	site_lose(REVERSE, 20, 2);
	site.fates[30].bleached[FORWARD] = site.fates[31].doubled = true;
	site.fates[48].held[REVERSE] = 2900 * MS;
	site.fates[70].congested[REVERSE] = site.fates[71].untimed = true;
	site_finish(3 * LENGTH);
}

Test(lean, totals_are_those_of_a_full_sender)
{
	static struct sender_results full, lean;

	for (uint16_t replies = 1; replies <= 3; replies += 2) {
		run_impaired(false, replies);
		full = *sender_results(site.path->sender);
		run_impaired(true, replies);
		memset(&lean, 0, sizeof(lean));
		monitor_totals(site.monitor, &lean);
		EQUAL(lean.counters[COUNT_LATE], 1);
		for (int i = 0; i < SENDER_COUNTERS; i++)
			EQUAL(lean.counters[i], full.counters[i]);
		EQUAL(lean.rtt.range.count, full.rtt.range.count);
		EQUAL(lean.rtt.range.max, full.rtt.range.max);
		EQUAL(range_mean(&lean.rtt.range), range_mean(&full.rtt.range));
		EQUAL(lean.clock_error, full.clock_error);
		EQUAL(lean.unsynchronised, full.unsynchronised);
		for (int way = 0; way < DIRECTIONS; way++) {
			const struct direction_results *ours = &lean.directions[way],
						       *theirs = &full.directions[way];

			EQUAL(memcmp(ours->verdicts, theirs->verdicts, sizeof(ours->verdicts)), 0);
			EQUAL(ours->ce_marks, theirs->ce_marks);
			EQUAL(range_mean(&ours->delay.range), range_mean(&theirs->delay.range));
		}
	}
}

Test(new_session, keeps_the_results_and_skips_only_the_probes_that_are_out)
{
	const struct sender_config config = site_config(100 * MS);
	struct sender_probe probe;

	site_start_with(config);
	site_lose(FORWARD, 5, 2);
	site_lose(REVERSE, 10, 1);
	site_lose(FORWARD, 45, 1);
	site_lose(FORWARD, 70, 1);
	site_run(5 * SECOND);
	sender_new_session(site.path->sender, &config);
	site.path->reflected = 0;
	EQUAL(sender_poll(site.path->sender, 5 * SECOND, &probe), true);
	EQUAL(probe.sequence, 0);
	site_finish(2 * LENGTH);

	const uint64_t *counters = sender_counters(site.path->sender);

	EQUAL(counters[COUNT_SENT], 199);
	EQUAL(counters[COUNT_PENDING], 0);
	EQUAL(counters[COUNT_LOST_FORWARD], 3);
	EQUAL(counters[COUNT_LOST_REVERSE], 1);
	EQUAL(SUM(sent), 199);
	EQUAL(SUM(received), 195);
	EQUAL(SUM(skipped), 1);
	EQUAL(SUM(directions[FORWARD].lost), 3);
	EQUAL(SUM(directions[REVERSE].lost), 1);
	EQUAL(SUM(measured), 2 * LENGTH);
}
