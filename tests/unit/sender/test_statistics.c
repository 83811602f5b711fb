/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>
#include <stdlib.h>

#include "base/json.h"
#include "path.h"
#include "support/random.h"

static uint64_t dropped[DIRECTIONS];

/* Drops path->parameter percent each way, and counts the drops among the measuring probes. */
static void
drop_some(struct path *path, enum direction direction, uint64_t index, struct packet *packet)
{
	bool closing = counter(path->sender, COUNT_CLOSING_PROBES) > 0;

	(void)index;
	if (random_below(&path->seed, 100) < (uint64_t)path->parameter &&
	    !(closing && path->stateless)) {
		packet->copies = 0;
		dropped[direction] += !closing;
	}
}

Test(loss, is_never_put_in_the_wrong_direction)
{
	int exact = 0;

	for (int seed = 0; seed < 300; seed++) {
		struct sender_config config = probes(1 + seed % 60, 5 * NS_PER_MS);

		config.window = seed % 2 == 0 ? 16 : 1024;

		struct path *path = path_start(&config);

		dropped[FORWARD] = dropped[REVERSE] = 0;
		path->meddle = drop_some;
		path->seed = seed;
		path->parameter = seed % 25;
		path_run(path, SENDER_NEVER);

		uint64_t forward = counter(path->sender, COUNT_LOST_FORWARD);
		uint64_t reverse = counter(path->sender, COUNT_LOST_REVERSE);

		cr_assert_eq(counter(path->sender, COUNT_LOST),
			     dropped[FORWARD] + dropped[REVERSE]);
		cr_assert(forward <= dropped[FORWARD] && reverse <= dropped[REVERSE], "seed %d",
			  seed);
		exact += forward == dropped[FORWARD] && reverse == dropped[REVERSE];
	}
	cr_assert_gt(exact, 270);
}

Test(loss, has_no_direction_with_a_stateless_reflector)
{
	struct sender_config config = probes(200, NS_PER_MS);
	struct path *path = path_start(&config);

	path->meddle = drop_some;
	path->parameter = 10;
	path->stateless = true;
	path_run(path, SENDER_NEVER);
	cr_assert_gt(counter(path->sender, COUNT_LOST), 20);
	cr_assert_eq(counter(path->sender, COUNT_LOST_FORWARD) +
			     counter(path->sender, COUNT_LOST_REVERSE),
		     0);
}

static void
share_the_count(struct path *path, enum direction direction, uint64_t index, struct packet *packet)
{
	if (direction != FORWARD)
		return;
	path->reflected += index % 3 == 0;
	if (index % 30 == 15)
		packet->copies = 0;
}

Test(loss, is_not_called_reverse_where_other_senders_share_the_count)
{
	struct sender_config config = probes(200, 10 * NS_PER_MS);
	struct path *path = path_start(&config);

	path->meddle = share_the_count;
	path_run(path, SENDER_NEVER);
	cr_assert_eq(counter(path->sender, COUNT_LOST), 7);
	cr_assert_eq(counter(path->sender, COUNT_LOST_REVERSE), 0);
}

static void
upset(struct path *path, enum direction direction, uint64_t index, struct packet *packet)
{
	if (index == 10 + 10 * direction)
		packet->copies = 2;
	if (index == 30 + 10 * direction)
		packet->copies = 0;
	if (direction == REVERSE && index == 50)
		packet->arrives_at += 25 * NS_PER_MS;
	if (direction == REVERSE && index == 60)
		packet->arrives_at += path->parameter;
}

Test(loss, stays_exact_beside_duplicates_reordering_and_a_late_reply)
{
	for (int wrap = 0; wrap < 2; wrap++) {
		struct sender_config config = probes(500, 10 * NS_PER_MS);
		struct path *path = path_start(&config);

		path->meddle = upset;
		path->parameter = config.timeout + NS_PER_S;
		path->reflected = wrap ? UINT32_MAX - 35 : 0;
		path_run(path, SENDER_NEVER);
		cr_assert_eq(counter(path->sender, COUNT_RECEIVED), 498);
		cr_assert_eq(counter(path->sender, COUNT_DUPLICATES), 2);
		cr_assert_eq(counter(path->sender, COUNT_REORDERED), 2);
		cr_assert_eq(counter(path->sender, COUNT_LATE), 1);
		cr_assert_eq(counter(path->sender, COUNT_LOST_FORWARD), 1);
		cr_assert_eq(counter(path->sender, COUNT_LOST_REVERSE), 1);
	}
}

static void
jitter(struct path *path, enum direction direction, uint64_t index, struct packet *packet)
{
	(void)path;
	packet->arrives_at += direction == FORWARD && index % 4 == 3 ? 100 * NS_PER_US : 0;
}

Test(delay, is_signed_and_keeps_its_resolution_under_a_clock_offset)
{
	struct sender_config config = probes(101, 10 * NS_PER_MS);
	struct path *path = path_start(&config);
	const struct sender_results *results = sender_results(path->sender);
	const struct direction_results *forward = &results->directions[FORWARD];

	path->meddle = jitter;
	path->clock_offset = -3600 * NS_PER_S;
	path_run(path, SENDER_NEVER);
	cr_assert_eq(results->rtt.range.min, 2 * NS_PER_MS);
	cr_assert_eq(results->residence.range.max, RESIDENCE);
	cr_assert_eq(forward->delay.range.min, NS_PER_MS + path->clock_offset);
	cr_assert_lt(histogram_percentile(&forward->delay, 50) - forward->delay.range.min,
		     20 * NS_PER_US);
	cr_assert_eq(results->directions[REVERSE].delay.range.max, NS_PER_MS - path->clock_offset);
	cr_assert_eq(range_mean(&forward->variation), 50 * NS_PER_US);
	cr_assert_eq(results->unsynchronised, 101);
	cr_assert(forward->hops.max == 3 && results->directions[REVERSE].hops.max == 5);
}

Test(results, merge_across_sessions)
{
	static struct sender_results total;

	for (int64_t session = 1; session <= 3; session++) {
		struct sender_config config = probes(10, NS_PER_MS);
		struct path *path = path_start(&config);

		sender_set_clock(path->sender,
				 &(struct clock_quality){.synchronised = true, .error_ns = 500});
		path->delay[FORWARD] = session * NS_PER_MS;
		path_run(path, SENDER_NEVER);
		sender_results_merge(&total, sender_results(path->sender));
	}

	json_t *json = sender_results_json(&total);

	cr_assert_eq(json_get_int(json, "received"), 30);
	cr_assert_eq(json_get_int(json_get(json, "rtt_ns"), "max"), 4 * NS_PER_MS);
	cr_assert_lt(llabs(json_get_int(json_get(json, "rtt_ns"), "p50") - 3 * NS_PER_MS),
		     50 * NS_PER_US);
	cr_assert(json_is_true(json_get(json_get(json, "clock"), "synchronised")));
	cr_assert_eq(json_get_int(json_get(json, "clock"), "error_ns"), 501);
	json_decref(json);
}
