/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>
#include <math.h>

#include "path.h"
#include "wire/tos.h"

static int64_t sent_at[4000];
static struct sender_train asked[4000];

static void
log_requests(struct path *path, enum direction direction, uint64_t index, struct packet *packet)
{
	if (direction == FORWARD && index < ARRAY_SIZE(sent_at)) {
		sent_at[index] = path->now;
		asked[index].length = load_be16(packet->bytes + 56);
		asked[index].count = load_be16(packet->bytes + 58);
		asked[index].interval = load_be32(packet->bytes + 60);
	}
}

static void
drop_all(struct path *path, enum direction direction, uint64_t index, struct packet *packet)
{
	log_requests(path, direction, index, packet);
	packet->copies = 0;
}

/* path->seed names the direction, and path->parameter the time at which marking ends. */
static void
mark_ce(struct path *path, enum direction direction, uint64_t index, struct packet *packet)
{
	log_requests(path, direction, index, packet);
	if (direction == path->seed && path->now < path->parameter)
		packet->tos |= ECN_CE;
}

Test(schedule, is_periodic_whether_or_not_replies_come)
{
	struct sender_config config = probes(100, 3 * NS_PER_MS);
	struct path *path = path_start(&config);

	path->meddle = drop_all;
	path_run(path, SENDER_NEVER);
	for (int i = 0; i < 100; i++)
		cr_assert_eq(sent_at[i], i * config.interval);
	cr_assert_eq(counter(path->sender, COUNT_LOST), 100);
}

Test(schedule, poisson_gaps_are_exponential)
{
	struct sender_config config = probes(4000, 10 * NS_PER_MS);
	int longer = 0;

	config.poisson = true;

	struct path *path = path_start(&config);

	path->meddle = log_requests;
	path_run(path, SENDER_NEVER);
	for (int i = 1; i < 4000; i++)
		longer += sent_at[i] - sent_at[i - 1] > config.interval;
	cr_assert_float_eq((double)sent_at[3999] / 3999, config.interval, 0.05 * config.interval);
	cr_assert_float_eq(longer / 3999.0, exp(-1), 0.03);
}

Test(schedule, a_stall_skips_probes_in_place_of_a_burst)
{
	struct sender_config config = probes(2, 10 * NS_PER_MS);
	struct path *path = path_start(&config);

	path->meddle = log_requests;
	path->now = 55 * NS_PER_MS;
	path_run(path, SENDER_NEVER);
	cr_assert_eq(counter(path->sender, COUNT_SKIPPED_LATE), 5);
	cr_assert_eq(sent_at[1], 60 * NS_PER_MS);
}

Test(schedule, a_full_window_skips_and_loses_nothing)
{
	struct sender_config config = probes(0, 100 * NS_PER_US);

	config.window = 4;
	config.duration = 100 * NS_PER_MS;

	struct path *path = path_start(&config);

	path_run(path, SENDER_NEVER);
	cr_assert_gt(counter(path->sender, COUNT_SKIPPED_WINDOW), 700);
	cr_assert_eq(counter(path->sender, COUNT_SKIPPED_WINDOW) +
			     counter(path->sender, COUNT_SENT),
		     1000);
	cr_assert_eq(counter(path->sender, COUNT_RECEIVED), counter(path->sender, COUNT_SENT));
	cr_assert_lt(sender_size(&config), 30000);
}

Test(schedule, an_unsent_probe_is_neither_sent_nor_lost)
{
	struct sender_config config = probes(3, NS_PER_MS);
	struct path *path = path_start(&config);
	struct sender_probe probe;
	uint8_t payload[64];

	cr_assert(sender_poll(path->sender, 0, &probe));
	sender_write(path->sender, 0, EPOCH, &probe, payload);
	sender_unsend(path->sender);
	path_run(path, SENDER_NEVER);
	cr_assert_eq(counter(path->sender, COUNT_SKIPPED_UNSENT), 1);
	cr_assert_eq(counter(path->sender, COUNT_SENT), 2);
	cr_assert_eq(counter(path->sender, COUNT_LOST) + counter(path->sender, COUNT_PENDING), 0);
}

Test(schedule, a_request_waits_for_the_previous_train)
{
	struct sender_config config = probes(5, NS_PER_MS);

	config.tlvs |= TLV_BIT(TLV_REFLECTED_CONTROL);
	config.train = (struct sender_train){10, 100, 5 * NS_PER_MS};

	struct path *path = path_start(&config);

	path->meddle = log_requests;
	path_run(path, SENDER_NEVER);
	for (int i = 1; i < 5; i++)
		cr_assert_eq(sent_at[i] - sent_at[i - 1], 47 * NS_PER_MS + RESIDENCE);
	cr_assert_eq(counter(path->sender, COUNT_REPLIES), 50);
	cr_assert_eq(sender_results(path->sender)->rtt.range.max, 2 * NS_PER_MS);
}

Test(schedule, the_first_request_to_a_group_asks_for_one_reply)
{
	struct sender_config config = probes(2, NS_PER_MS);

	config.tlvs |= TLV_BIT(TLV_REFLECTED_CONTROL);
	config.train.count = 9;
	config.multicast = true;

	struct path *path = path_start(&config);

	path->meddle = drop_all;
	path_run(path, SENDER_NEVER);
	cr_assert(asked[0].count == 1 && asked[1].count == 9);
}

Test(schedule, an_access_report_is_sent_again_until_the_limit)
{
	struct sender_config config = probes(1, NS_PER_S);

	config.tlvs |= TLV_BIT(TLV_ACCESS_REPORT);

	struct path *path = path_start(&config);

	path->meddle = drop_all;
	path_run(path, SENDER_NEVER);
	cr_assert_eq(path->passed[FORWARD], 5);
	cr_assert_eq(sent_at[4], 12 * NS_PER_S);

	config.count = 9;
	path = path_start(&config);
	path_run(path, SENDER_NEVER);
	cr_assert_eq(sender_results(path->sender)->access_reports, 1);
}

static struct path *
congested(struct sender_config config, enum direction direction, int64_t until)
{
	config.tos = config.tos ?: ECN_ECT1;
	config.reply_tos = config.tos;

	struct path *path = path_start(&config);

	path->meddle = mark_ce;
	path->seed = direction;
	path->parameter = until;
	return path;
}

Test(congestion, halves_once_a_round_trip_and_recovers_gradually)
{
	for (int direction = 0; direction < DIRECTIONS; direction++) {
		struct path *path = congested(probes(0, 10 * NS_PER_US), direction, 7 * NS_PER_MS);

		for (int round = 1; round <= 3; round++) {
			path_run(path, round * 2 * NS_PER_MS + NS_PER_MS);
			cr_assert_eq(counter(path->sender, COUNT_RATE_REDUCTIONS), (uint64_t)round);
			cr_assert_eq(sender_rate_share(path->sender), ldexp(1, -round));
		}
		path_run(path, 20 * NS_PER_MS);
		cr_assert_lt(sender_rate_share(path->sender), 0.25);
		path_run(path, 200 * NS_PER_MS);
		cr_assert_eq(sender_rate_share(path->sender), 1);
	}
}

Test(congestion, falls_below_one_probe_a_round_trip)
{
	struct path *path = congested(probes(1000, 10 * NS_PER_US), FORWARD, SENDER_NEVER);

	path_run(path, SENDER_NEVER);
	cr_assert_geq(sent_at[999] - sent_at[998], 3 * NS_PER_MS);
}

Test(congestion, shrinks_later_trains)
{
	struct sender_config config = probes(3, NS_PER_MS);

	config.tlvs |= TLV_BIT(TLV_REFLECTED_CONTROL);
	config.train = (struct sender_train){40, 100, NS_PER_MS};
	path_run(congested(config, REVERSE, SENDER_NEVER), SENDER_NEVER);
	cr_assert(asked[0].count == 40 && asked[1].count == 20 && asked[2].count == 10);
	cr_assert_eq(asked[2].interval, 4 * NS_PER_MS);
}

Test(congestion, shortens_a_single_reply_and_restores_it)
{
	static const uint16_t lengths[] = {1400, 700, 348, 172, 84, 60, 60};
	struct sender_config config = probes(200, 10 * NS_PER_MS);

	config.tlvs |= TLV_BIT(TLV_REFLECTED_CONTROL);
	config.train = (struct sender_train){.count = 1, .length = 1400};
	path_run(congested(config, REVERSE, NS_PER_S), SENDER_NEVER);
	for (size_t i = 0; i < ARRAY_SIZE(lengths); i++)
		cr_assert(asked[i].count == 1 && asked[i].length == lengths[i], "probe %zu", i);
	cr_assert_eq(asked[199].length, 1400);
}

Test(congestion, shortens_the_last_reply_of_a_train)
{
	struct sender_config config = probes(3, 10 * NS_PER_MS);

	config.tlvs |= TLV_BIT(TLV_REFLECTED_CONTROL);
	config.train = (struct sender_train){2, 1000, NS_PER_MS};
	path_run(congested(config, REVERSE, SENDER_NEVER), SENDER_NEVER);
	cr_assert(asked[1].count == 1 && asked[1].length == 1000);
	cr_assert(asked[2].count == 1 && asked[2].length == 500);
}

Test(congestion, ignores_ce_that_we_sent)
{
	struct sender_config config = probes(50, NS_PER_MS);

	config.tos = ECN_CE;

	struct path *path = congested(config, FORWARD, SENDER_NEVER);

	path_run(path, SENDER_NEVER);
	cr_assert_eq(counter(path->sender, COUNT_RATE_REDUCTIONS), 0);
}

Test(congestion, is_off_only_with_a_time_limit)
{
	struct sender_config config = probes(0, NS_PER_MS);
	struct cause cause;

	config.ignore_congestion = true;
	cr_assert_lt(sender_config_check(&config, &cause), 0);
	config.duration = NS_PER_S;

	struct path *path = congested(config, FORWARD, SENDER_NEVER);

	path_run(path, SENDER_NEVER);
	cr_assert_eq(sender_results(path->sender)->directions[FORWARD].ce_marks, 1000);
}
