/* SPDX-License-Identifier: BSD-3-Clause */
/* What the summary says of faults that come and go, and of what it cannot know. */
#include <criterion/criterion.h>

#include "path.h"
#include "sender/report.h"
#include "sender/sampling.h"
#include "sender/summary.h"

#define EF_ECT1 0xb9
#define CS1_ECT1 0x21

static char text[4096];

static void
summarise(const struct sender_config *config, const struct sender_results *results)
{
	static struct sender_report report;
	FILE *out = fmemopen(text, sizeof(text), "w");

	report = (struct sender_report){
		.tos = config->tos, .reply_tos = config->reply_tos, .results = *results};

	json_t *object = sender_report_json(&report);

	sender_summary_write(out, object, "--");
	json_decref(object);
	fclose(out);
}

static const struct sender_results *
run(uint8_t tos, void (*meddle)(struct path *, enum direction, uint64_t, struct packet *))
{
	struct sender_config config = probes(100, 10 * NS_PER_MS);

	config.tos = config.reply_tos = tos;

	struct path *path = path_start(&config);

	path->meddle = meddle;
	path_run(path, SENDER_NEVER);
	summarise(&config, sender_results(path->sender));
	return sender_results(path->sender);
}

#define expect_text(words) cr_expect(strstr(text, words) != NULL, "%s", text)
#define expect_no_text(words) cr_expect(strstr(text, words) == NULL, "%s", text)

static void
rewrite_some(struct path *path, enum direction direction, uint64_t index, struct packet *packet)
{
	(void)path;
	if (direction == FORWARD && index % 10 < 3)
		packet->tos = index % 10 == 0 ? packet->tos & 3 : CS1_ECT1;
}

Test(summary, says_how_often_a_mark_became_what)
{
	run(EF_ECT1, rewrite_some);
	expect_text("DSCP remarked (EF arrives as CS1 in 20, CS0 in 10 of 100)");
	expect_text("ECN preserved (ECT(1))");
	expect_no_text("prove nothing");
}

Test(summary, does_not_clear_a_path_on_unmarked_probes)
{
	run(0, NULL);
	expect_text(
		"no DSCP or ECN mark, so they prove nothing about its bleaching; try --dscp ef --ecn ect1");
	run(EF_ECT1 & ~3, NULL);
	expect_text("no ECN mark, so they prove nothing about its bleaching; try --ecn ect1");
}

static void
drop_each_way(struct path *path, enum direction direction, uint64_t index, struct packet *packet)
{
	(void)path;
	if (index == 20 || (direction == REVERSE && index % 20 == 10))
		packet->copies = 0;
}

Test(summary, says_that_forward_loss_may_be_the_reflectors)
{
	run(EF_ECT1, drop_each_way);
	expect_text("1 forward, 6 reverse, 0 unknown");
	expect_text("--direct-measurement tells them apart");
}

Test(summary, keeps_this_hosts_drops_out_of_the_paths_loss)
{
	static struct sender_results results;
	const struct sender_config config = probes(100, 10 * NS_PER_MS);

	results = *run(0, drop_each_way);
	sender_results_excuse(&results, 3, 1);
	summarise(&config, &results);
	expect_text("7 lost (7%): 1 forward, 2 reverse, 4 unknown");
}

Test(summary, rounds_no_loss_to_all_or_to_none)
{
	static struct sender_results results;
	const struct sender_config config = probes(100, 10 * NS_PER_MS);

	results.counters[COUNT_LOST] = 4999;
	results.counters[COUNT_RECEIVED] = 1;
	summarise(&config, &results);
	expect_text("4999 lost (99.98%)");
	results.counters[COUNT_LOST] = 1;
	results.counters[COUNT_RECEIVED] = 9999999;
	summarise(&config, &results);
	expect_text("1 lost (0.00001%)");

	const struct share_text rare = share_format((struct share){1, 100000});
	const struct share_text usual = share_format((struct share){99999, 100000});

	cr_expect_str_eq(rare.text, "1 of 100000 packets (0.001 %)");
	cr_expect_str_eq(usual.text, "99999 of 100000 packets (99.999 %)");
}

static void
drop_marked_and_some_others(struct path *path, enum direction direction, uint64_t index,
			    struct packet *packet)
{
	if (direction == FORWARD && ((packet->tos & 3) != 0 || index == (uint64_t)path->parameter))
		packet->copies = 0;
}

Test(summary, blames_a_mark_only_if_nothing_else_was_lost)
{
	for (int lossy = 0; lossy < 2; lossy++) {
		struct sender_config config = probes(3, 10 * NS_PER_MS);

		config.tos = config.reply_tos = EF_ECT1;

		struct path *path = path_start(&config);

		path->meddle = drop_marked_and_some_others;
		path->parameter = lossy ? 3 : 0; /* the first closing probe, which has no marks */
		path_run(path, SENDER_NEVER);
		cr_expect_eq(
			sender_results_verdict(sender_results(path->sender), FORWARD, MARK_ECN),
			lossy ? VERDICT_UNKNOWN : VERDICT_DROPPED);
	}
}
