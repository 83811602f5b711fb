/* SPDX-License-Identifier: BSD-3-Clause */
#include <criterion/criterion.h>

#include "base/json.h"
#include "path.h"
#include "support/random.h"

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
					"reverse: ECN is unknown for some code points; "
					"reverse: DSCP is unknown for some code points; ");
	cr_assert_not(path->diagnosis->concluded(path->state));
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
