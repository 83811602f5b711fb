/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>

#include "base/json.h"
#include "path.h"
#include "support/random.h"

#define MEGABIT 1000000

static json_t *
conclude(struct path *path)
{
	static json_t *json;

	path_run(path, SENDER_NEVER);
	json_decref(json);
	json = path->diagnosis->json(path->state);
	return json;
}

static void
assert_findings(const json_t *json, const char *expected)
{
	char text[2048] = "";
	json_t *finding;
	size_t i;

	json_array_foreach(json_get(json, "findings"), i, finding)
		snprintf(text + strlen(text), sizeof(text) - strlen(text), "%s; ",
			 json_string_value(finding));
	cr_assert_str_eq(text, expected);
}

static void
lossy_and_strict(struct path *path, enum direction direction, uint64_t index, struct packet *packet)
{
	(void)index;
	if (random_below(&path->seed, 100) < 3 ||
	    (direction == REVERSE && tos_ecn(packet->tos) == ECN_CE))
		packet->copies = 0;
	if (direction == FORWARD && tos_dscp(packet->tos) != 46)
		packet->tos &= 3;
}

Test(survey, tells_random_loss_from_a_dropped_code_point)
{
	for (int seed = 0; seed < 10; seed++) {
		struct sender_config config = probes(0, NS_PER_MS);
		struct path *path = path_diagnose(&config, &survey_diagnosis);

		path->meddle = lossy_and_strict;
		path->seed = seed;
		assert_findings(conclude(path),
				"forward: every ECN value is preserved; "
				"forward: every DSCP but CS0 and EF arrives as CS0; "
				"reverse: CE is dropped; reverse: every DSCP value is preserved; ");
	}
}

static void
outage(struct path *path, enum direction direction, uint64_t index, struct packet *packet)
{
	(void)path, (void)direction;
	packet->copies = index < 100;
}

Test(survey, does_not_call_an_outage_a_drop)
{
	struct sender_config config = probes(0, NS_PER_MS);
	struct path *path = path_diagnose(&config, &survey_diagnosis);

	path->meddle = outage;
	assert_findings(conclude(path), "forward: ECN is unknown for some code points; "
					"forward: DSCP is unknown for some code points; "
					"reverse: ECN is unknown; reverse: DSCP is unknown; ");
}

/* Noise and loss for all; path->parameter more delay for all but ECT(1). */
static void
dual_queue(struct path *path, enum direction direction, uint64_t index, struct packet *packet)
{
	(void)index;
	packet->arrives_at += random_below(&path->seed, 3 * NS_PER_MS);
	packet->copies = random_below(&path->seed, 100) >= 3;
	if (direction == FORWARD && tos_ecn(packet->tos) != ECN_ECT1)
		packet->arrives_at += path->parameter;
}

Test(compare_ecn, finds_a_second_queue_and_only_that)
{
	for (int seed = 0; seed < 100; seed++) {
		struct sender_config config = probes(300, 10 * NS_PER_MS);
		struct path *path = path_diagnose(&config, &compare_ecn_diagnosis);

		path->meddle = dual_queue;
		path->seed = seed;
		path->parameter = seed % 10 == 0 ? 2 * NS_PER_MS : 0;

		const json_t *json = conclude(path);

		cr_assert_eq(json_array_size(json_get(json, "differences")),
			     path->parameter > 0 ? 2 : 0);
		cr_assert_eq(json_array_size(json_get(json, "findings")),
			     path->parameter > 0 ? 3 : 1);
	}
}

/* A token bucket of path->parameter bits a second, with a 30 kB burst and a 50 ms queue. */
static void
shaper(struct path *path, enum direction direction, uint64_t index, struct packet *packet)
{
	int64_t cost = 8 * (packet->length + 28) * NS_PER_S / path->parameter;
	int64_t burst = 8 * 30000 * NS_PER_S / path->parameter;
	int64_t leaves = MAX(path->busy_until, packet->arrives_at - burst) + cost;

	(void)index;
	if (direction == FORWARD)
		return;
	packet->copies = leaves - packet->arrives_at < 50 * NS_PER_MS &&
			 (path->seed == 0 || packet->length <= path->seed);
	if (packet->copies > 0) {
		path->busy_until = leaves;
		packet->arrives_at = MAX(packet->arrives_at, leaves);
	}
}

static struct path *
shaped(int64_t rate)
{
	struct sender_config config = probes(0, NS_PER_MS);

	config.tlvs |= TLV_BIT(TLV_REFLECTED_CONTROL);
	config.duration = 20 * NS_PER_S;

	struct path *path = path_diagnose(&config, &capacity_diagnosis);

	path->meddle = shaper;
	path->parameter = rate;
	return path;
}

static void
assert_capacity(struct path *path, const char *limit, double rate, const char *mtu)
{
	const json_t *json = conclude(path);

	cr_assert_str_eq(json_get_text(json, "limit"), limit);
	cr_assert_float_eq(json_get_int(json, "rate_bps"), rate, 0.03 * rate, "%lld for %g",
			   json_get_int(json, "rate_bps"), rate);
	cr_assert_str_eq(json_get_text(json, "mtu_limit"), mtu);
	cr_assert_leq(json_get_int(json_array_get(json_get(json, "trains"), 0), "offered_bps"),
		      MEGABIT);
}

Test(capacity, measures_a_shaper)
{
	static const double rates[] = {0.3, 2.5, 7, 20, 55, 130};

	for (size_t i = 0; i < ARRAY_SIZE(rates); i++)
		assert_capacity(shaped(rates[i] * MEGABIT), "path", rates[i] * MEGABIT, "");
}

Test(capacity, tells_the_reflectors_limits_from_the_paths)
{
	struct path *path = shaped(100 * MEGABIT);

	path->rate_limit = 37 * MEGABIT;
	assert_capacity(path, "reflector", 37 * MEGABIT, "");
	path = shaped(100 * MEGABIT);
	path->least_gap = 400 * NS_PER_US;
	assert_capacity(path, "reflector", 30 * MEGABIT, "");
	path = shaped(20 * MEGABIT);
	path->max_reply = 1000;
	assert_capacity(path, "path", 20 * MEGABIT, "reflector");
	path = shaped(20 * MEGABIT);
	path->seed = 1400;
	assert_capacity(path, "path", 20 * MEGABIT, "path");
	assert_capacity(shaped(900 * MEGABIT), "max-rate", 200 * MEGABIT, "");
}
