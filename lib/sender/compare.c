/* SPDX-License-Identifier: BSD-3-Clause */
/* Not-ECT, ECT(0) and ECT(1) probes in turn, and tests of whether the path tells them apart. */
#include <math.h>
#include <stdlib.h>

#include "base/json.h"
#include "sender/diagnosis.h"

#define CLASSES 3

/* Two-sided p of 0.0001, so that seven tests together cry wolf once in a thousand runs. */
#define SIGNIFICANT 3.9

/* A long run finds any difference significant; one under both of these is no queue. */
#define LEAST_DELAY_GAP (100 * NS_PER_US)
#define LEAST_DELAY_FRACTION 0.02

/* With fewer in a class, even a complete separation is not significant. */
#define ENOUGH_PROBES 12

struct ecn_class {
	uint64_t received;
	uint64_t lost;
	uint64_t marked;
	uint64_t ce_marks[DIRECTIONS];
	uint64_t rewritten[DIRECTIONS];
	struct histogram rtt;
};

struct compare {
	struct ecn_class classes[CLASSES]; /* by ECN value */
	uint64_t planned;
};

static const uint8_t shown_order[CLASSES] = {ECN_NOT_ECT, ECN_ECT0, ECN_ECT1};

static void
compare_start(void *state, const struct sender_config *config,
	      const struct diagnosis_limits *limits)
{
	(void)state, (void)config, (void)limits;
}

static enum plan
compare_plan(void *state, int64_t now, struct sender_probe *probe)
{
	/* All six orders, so that no class keeps step with anything periodic on the path. */
	static const uint8_t turns[] = {0, 1, 2, 1, 0, 2, 2, 1, 0, 0, 2, 1, 2, 0, 1, 1, 2, 0};
	struct compare *compare = state;

	(void)now;
	probe->tag = turns[compare->planned++ % ARRAY_SIZE(turns)];
	probe->tos = tos_make(tos_dscp(probe->tos), probe->tag);
	probe->reply_tos = tos_make(tos_dscp(probe->reply_tos), probe->tag);
	return PLAN_SEND;
}

static void
compare_reply(void *state, int64_t now, const struct sender_reply *reply)
{
	struct ecn_class *class = &((struct compare *)state)->classes[reply->probe.tag % CLASSES];

	(void)now;
	if (reply->position > 0)
		return;
	class->received++;
	class->lost -= reply->late;
	class->marked += reply->marks[FORWARD].congested || reply->marks[REVERSE].congested;
	for (int direction = 0; direction < DIRECTIONS; direction++) {
		class->ce_marks[direction] += reply->marks[direction].congested;
		class->rewritten[direction] +=
			verdict_is_rewrite(reply->marks[direction].verdict[MARK_ECN]);
	}
	if (reply->has_rtt)
		histogram_add(&class->rtt, reply->rtt);
}

static void
compare_lost(void *state, const struct sender_record *probe)
{
	((struct compare *)state)->classes[probe->tag % CLASSES].lost++;
}

/* The two-proportion z score, positive where a's share is the larger. */
static double
share_score(double hits_a, double of_a, double hits_b, double of_b)
{
	if (of_a == 0 || of_b == 0)
		return 0;

	double pooled = (hits_a + hits_b) / (of_a + of_b);
	double variance = pooled * (1 - pooled) * (1 / of_a + 1 / of_b);

	return variance > 0 ? (hits_a / of_a - hits_b / of_b) / sqrt(variance) : 0;
}

static void
add_difference(json_t *object, const char *metric, uint8_t worse, uint8_t better, double score,
	       json_t *finding)
{
	json_array_append_new(json_get(object, "differences"),
			      json_pack("{ss ss ss sf}", "metric", metric, "higher",
					ecn_name(worse), "lower", ecn_name(better), "z", score));
	json_array_append_new(json_get(object, "findings"), finding);
}

static void
test_delay(const struct compare *compare, uint8_t worse, uint8_t better, json_t *object)
{
	const struct histogram *a = &compare->classes[worse].rtt,
			       *b = &compare->classes[better].rtt;
	double score = histogram_rank_score(a, b);
	int64_t base = histogram_percentile(b, 50), gap = histogram_percentile(a, 50) - base;

	if (score > SIGNIFICANT && gap > LEAST_DELAY_GAP &&
	    (double)gap > (double)base * LEAST_DELAY_FRACTION)
		add_difference(object, "delay", worse, better, score,
			       json_sprintf("%s waits %.3f ms longer than %s (median RTT)",
					    mark_label(MARK_ECN, worse).text,
					    (double)gap / NS_PER_MS,
					    mark_label(MARK_ECN, better).text));
}

static void
test_share(json_t *object, const char *metric, const char *verb, const uint8_t ecn[2],
	   const double hits[2], const double of[2])
{
	double score = share_score(hits[0], of[0], hits[1], of[1]);

	if (score > SIGNIFICANT)
		add_difference(object, metric, ecn[0], ecn[1], score,
			       json_sprintf("%s is %s more often than %s (%.1f %% against %.1f %%)",
					    mark_label(MARK_ECN, ecn[0]).text, verb,
					    mark_label(MARK_ECN, ecn[1]).text,
					    100 * hits[0] / of[0], 100 * hits[1] / of[1]));
}

static void
test_pair(const struct compare *compare, uint8_t worse, uint8_t better, json_t *object)
{
	const struct ecn_class *a = &compare->classes[worse], *b = &compare->classes[better];
	const uint8_t ecn[] = {worse, better};

	test_delay(compare, worse, better, object);
	test_share(object, "loss", "lost", ecn, (double[]){a->lost, b->lost},
		   (double[]){a->lost + a->received, b->lost + b->received});
	if (worse != ECN_NOT_ECT && better != ECN_NOT_ECT)
		test_share(object, "ce", "marked CE", ecn, (double[]){a->marked, b->marked},
			   (double[]){a->received, b->received});
}

static bool
is_lower(const json_t *object, const char *metric, uint8_t lower, uint8_t higher)
{
	json_t *difference;
	size_t i;

	json_array_foreach(json_get(object, "differences"), i, difference)
		if (strcmp(json_get_text(difference, "metric"), metric) == 0 &&
		    strcmp(json_get_text(difference, "lower"), ecn_name(lower)) == 0 &&
		    strcmp(json_get_text(difference, "higher"), ecn_name(higher)) == 0)
			return true;
	return false;
}

static void
conclude(const struct compare *compare, json_t *object)
{
	json_t *findings = json_get(object, "findings");
	bool differ = json_array_size(findings) > 0, enough = true;

	for (int ecn = 0; ecn < CLASSES; ecn++)
		enough &= compare->classes[ecn].received >= ENOUGH_PROBES;
	json_put(object, "differ", json_boolean(differ));
	if (!differ)
		json_array_append_new(
			findings,
			json_string(enough ? "no difference beyond noise in delay, loss or CE marks"
					   : "too few replies to compare"));
	/* RFC 9331, section 5.1: an L4S node sets ECT(1) apart from both of the others. */
	if (is_lower(object, "delay", ECN_ECT1, ECN_ECT0) &&
	    is_lower(object, "delay", ECN_ECT1, ECN_NOT_ECT))
		json_array_append_new(
			findings,
			json_string("ECT(1) has a shorter queue of its own, as with L4S"));
	/* draft-ietf-ippm-stamp-cos-ecn, section 4.4. */
	for (int ecn = 0; ecn < CLASSES; ecn++)
		for (int direction = 0; direction < DIRECTIONS; direction++)
			if (compare->classes[ecn].rewritten[direction] > 0)
				json_array_append_new(
					findings,
					json_sprintf(
						"%s: %s is rewritten, so queues past that point were not compared",
						direction_name(direction),
						mark_label(MARK_ECN, ecn).text));
}

static json_t *
compare_json(const void *state)
{
	const struct compare *compare = state;
	json_t *object = json_pack("{s{} s[] s[]}", "classes", "differences", "findings");

	for (int i = 0; i < CLASSES; i++) {
		const struct ecn_class *class = &compare->classes[shown_order[i]];

		json_put(json_get(object, "classes"), ecn_name(shown_order[i]),
			 json_pack("{sI sI s{sI sI} so}", "received", JSON_INT(class->received),
				   "lost", JSON_INT(class->lost), "ce_marks", "forward",
				   JSON_INT(class->ce_marks[FORWARD]), "reverse",
				   JSON_INT(class->ce_marks[REVERSE]), "rtt_ns",
				   histogram_json(&class->rtt)));
		for (int j = 0; j < CLASSES; j++)
			if (i != j)
				test_pair(compare, shown_order[i], shown_order[j], object);
	}
	conclude(compare, object);
	return object;
}

const struct diagnosis compare_ecn_diagnosis = {
	.name = "compare_ecn",
	.size = sizeof(struct compare),
	.start = compare_start,
	.plan = compare_plan,
	.reply = compare_reply,
	.lost = compare_lost,
	.json = compare_json,
};
