/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Tests of whether the path tells Not-ECT, ECT(0) and ECT(1) apart. Probes go in blocks of one of
 * each, in random order, and only probes of one block are compared. If the classes are equal, each
 * difference is as likely to be negative as positive, however the path varies over time.
 */
#include <math.h>
#include <stdlib.h>

#include "base/json.h"
#include "base/percent.h"
#include "sender/diagnosis.h"
#include "sender/sampling.h"

#define CLASSES 3

/* The tests cover this many of the latest blocks. */
#define BLOCKS_KEPT 8192

/* A two-sided p of 0.0001, so that the seven tests together err once in a thousand runs. */
#define SIGNIFICANT 3.9

/* A long run finds any difference significant, but one this small is no queue. */
#define LEAST_DELAY_GAP (100 * NS_PER_US)

/* With fewer pairs, even a complete separation is not significant. */
#define ENOUGH_PAIRS 20

enum fate {
	FATE_PENDING,
	FATE_LOST,
	FATE_ANSWERED,
};

struct sample {
	int64_t rtt;
	uint32_t sequence;
	uint8_t fate;
	bool has_rtt;
	bool marked;
};

struct ecn_class {
	uint64_t received;
	uint64_t lost;
	uint64_t ce_marks[DIRECTIONS];
	uint64_t rewritten[DIRECTIONS];
	uint64_t replies_unmarked; /* the reflector did not say that it set the reply's ECN */
	struct histogram rtt;
};

struct compare {
	struct ecn_class classes[CLASSES]; /* by ECN value */
	struct sample blocks[BLOCKS_KEPT][CLASSES];
	uint16_t order[CLASSES];
	uint64_t planned;
	uint64_t seed;
};

/* The differences between the two probes of each pair. */
struct differences {
	unsigned int pairs;
	double sum;
	double squares;
};

/* One ordered pair of classes under test. */
struct test {
	const struct compare *compare;
	uint8_t worse;
	uint8_t better;
	int64_t *scratch; /* room for two values a block */
	json_t *object;
};

static const uint8_t shown_order[CLASSES] = {ECN_NOT_ECT, ECN_ECT0, ECN_ECT1};

static void
compare_start(void *state, const struct sender_config *config,
	      const struct diagnosis_limits *limits)
{
	struct compare *compare = state;

	(void)limits;
	compare->seed = config->seed;
	for (int i = 0; i < CLASSES; i++)
		compare->order[i] = shown_order[i];
}

static enum plan
compare_plan(void *state, int64_t now, struct sender_probe *probe)
{
	struct compare *compare = state;
	unsigned int block = compare->planned / CLASSES % BLOCKS_KEPT;
	unsigned int turn = compare->planned++ % CLASSES;

	(void)now;
	if (turn == 0) {
		sampling_shuffle(&compare->seed, compare->order, CLASSES);
		memset(compare->blocks[block], 0, sizeof(compare->blocks[block]));
	}

	uint8_t ecn = compare->order[turn];

	compare->blocks[block][ecn].sequence = probe->sequence;
	probe->tag = block * CLASSES + ecn;
	probe->tos = tos_make(tos_dscp(probe->tos), ecn);
	probe->reply_tos = tos_make(tos_dscp(probe->reply_tos), ecn);
	return PLAN_SEND;
}

static void
keep_sample(struct compare *compare, const struct sender_record *probe, struct sample sample)
{
	struct sample *kept =
		&compare->blocks[probe->tag / CLASSES % BLOCKS_KEPT][probe->tag % CLASSES];

	sample.sequence = probe->sequence;
	if (kept->sequence == sample.sequence)
		*kept = sample;
}

static void
compare_reply(void *state, int64_t now, const struct sender_reply *reply)
{
	struct compare *compare = state;
	struct ecn_class *class = &compare->classes[reply->probe.tag % CLASSES];

	(void)now;
	if (reply->position > 0)
		return;
	class->received++;
	class->lost -= reply->late && class->lost > 0;
	class->replies_unmarked += !verdict_was_seen(reply->marks[REVERSE].verdict[MARK_ECN]);
	for (int direction = 0; direction < DIRECTIONS; direction++) {
		class->ce_marks[direction] += reply->marks[direction].congested;
		class->rewritten[direction] +=
			verdict_is_rewrite(reply->marks[direction].verdict[MARK_ECN]);
	}
	if (reply->has_rtt)
		histogram_add(&class->rtt, reply->rtt);
	keep_sample(compare, &reply->probe,
		    (struct sample){.rtt = reply->rtt,
				    .fate = FATE_ANSWERED,
				    .has_rtt = reply->has_rtt,
				    .marked = reply->marks[FORWARD].congested ||
					      reply->marks[REVERSE].congested});
}

static void
compare_lost(void *state, const struct sender_record *probe)
{
	struct compare *compare = state;

	compare->classes[probe->tag % CLASSES].lost++;
	keep_sample(compare, probe, (struct sample){.fate = FATE_LOST});
}

static unsigned int
blocks_kept(const struct compare *compare)
{
	return MIN((compare->planned + CLASSES - 1) / CLASSES, BLOCKS_KEPT);
}

static void
differences_add(struct differences *differences, double difference)
{
	differences->pairs++;
	differences->sum += difference;
	differences->squares += difference * difference;
}

/* The sum in units of its standard deviation, were each sign chosen by a coin. */
static double
score(const struct differences *differences)
{
	return differences->squares > 0 ? differences->sum / sqrt(differences->squares) : 0;
}

/* Returns how many of the sorted values are below the limit. */
static size_t
count_below(const int64_t *sorted, size_t count, int64_t limit)
{
	size_t low = 0, high = count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (sorted[middle] < limit)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* Equal values share the mean of their ranks. */
static double
rank(const int64_t *sorted, size_t count, int64_t value)
{
	return (double)(count_below(sorted, count, value) + count_below(sorted, count, value + 1)) /
	       2;
}

static bool
is_timed_pair(const struct sample *block, uint8_t one, uint8_t other)
{
	return block[one].has_rtt && block[other].has_rtt;
}

/* Ranks keep a few very slow replies from deciding the test. */
static double
rank_score(const struct test *test)
{
	const struct sample(*blocks)[CLASSES] = test->compare->blocks;
	struct differences ranks = {0};
	size_t count = 0;

	for (unsigned int i = 0; i < blocks_kept(test->compare); i++) {
		if (is_timed_pair(blocks[i], test->worse, test->better)) {
			test->scratch[count++] = blocks[i][test->worse].rtt;
			test->scratch[count++] = blocks[i][test->better].rtt;
		}
	}
	qsort(test->scratch, count, sizeof(*test->scratch), compare_int64);
	for (unsigned int i = 0; i < blocks_kept(test->compare); i++)
		if (is_timed_pair(blocks[i], test->worse, test->better))
			differences_add(
				&ranks,
				rank(test->scratch, count, blocks[i][test->worse].rtt) -
					rank(test->scratch, count, blocks[i][test->better].rtt));
	return score(&ranks);
}

static json_t *
add_difference(const struct test *test, const char *metric, double z, json_t *finding)
{
	json_t *difference =
		json_pack("{ss ss ss sf}", "metric", metric, "higher", ecn_name(test->worse),
			  "lower", ecn_name(test->better), "z", z);

	json_array_append_new(json_get(test->object, "differences"), difference);
	json_array_append_new(json_get(test->object, "findings"), finding);
	return difference;
}

static void
test_delay(const struct test *test)
{
	double z = rank_score(test);
	struct differences times = {0};
	const char *measure = "median";

	if (z <= SIGNIFICANT)
		return;
	for (unsigned int i = 0; i < blocks_kept(test->compare); i++) {
		const struct sample *block = test->compare->blocks[i];

		if (is_timed_pair(block, test->worse, test->better)) {
			test->scratch[times.pairs] =
				block[test->worse].rtt - block[test->better].rtt;
			differences_add(&times, (double)test->scratch[times.pairs]);
		}
	}
	qsort(test->scratch, times.pairs, sizeof(*test->scratch), compare_int64);

	int64_t gap = test->scratch[times.pairs / 2];

	/* A queue that is empty most of the time moves only the mean. */
	if (gap <= LEAST_DELAY_GAP && score(&times) > SIGNIFICANT) {
		gap = llround(times.sum / times.pairs);
		measure = "mean";
	}
	if (gap > LEAST_DELAY_GAP)
		json_put_int(add_difference(test, "delay", z,
					    json_sprintf("%s waits %.3f ms longer than %s (%s RTT)",
							 mark_label(MARK_ECN, test->worse).text,
							 (double)gap / NS_PER_MS,
							 mark_label(MARK_ECN, test->better).text,
							 measure)),
			     "gap_ns", gap);
}

/* These return 1 or 0, or -1 for a probe that cannot tell. */
static int
was_lost(const struct sample *sample)
{
	return sample->fate == FATE_PENDING ? -1 : sample->fate == FATE_LOST;
}

static int
was_marked(const struct sample *sample)
{
	return sample->fate == FATE_ANSWERED ? sample->marked : -1;
}

/* This is McNemar's test. */
static void
test_share(const struct test *test, const char *metric, const char *verb,
	   int (*happened)(const struct sample *))
{
	struct differences events = {0};
	double worse_hits = 0;

	for (unsigned int i = 0; i < blocks_kept(test->compare); i++) {
		int worse = happened(&test->compare->blocks[i][test->worse]);
		int better = happened(&test->compare->blocks[i][test->better]);

		if (worse >= 0 && better >= 0) {
			differences_add(&events, worse - better);
			worse_hits += worse;
		}
	}
	if (score(&events) > SIGNIFICANT)
		add_difference(
			test, metric, score(&events),
			json_sprintf(
				"%s is %s more often than %s (%s %% against %s %%)",
				mark_label(MARK_ECN, test->worse).text, verb,
				mark_label(MARK_ECN, test->better).text,
				percent_fixed(worse_hits / events.pairs, 1).text,
				percent_fixed((worse_hits - events.sum) / events.pairs, 1).text));
}

static void
test_pair(const struct test *test)
{
	test_delay(test);
	test_share(test, "loss", "lost", was_lost);
	if (test->worse != ECN_NOT_ECT && test->better != ECN_NOT_ECT)
		test_share(test, "ce", "marked CE", was_marked);
}

static bool
has_enough_pairs(const struct compare *compare)
{
	for (int ecn = 0; ecn < CLASSES; ecn++) {
		unsigned int pairs = 0;

		for (unsigned int i = 0; i < blocks_kept(compare); i++)
			pairs += is_timed_pair(compare->blocks[i], ecn, (ecn + 1) % CLASSES);
		if (pairs < ENOUGH_PAIRS)
			return false;
	}
	return true;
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

/* draft-ietf-ippm-stamp-cos-ecn, section 4.4. */
static void
add_caveats(const struct compare *compare, json_t *findings)
{
	for (int ecn = 0; ecn < CLASSES; ecn++) {
		const struct ecn_class *class = &compare->classes[ecn];

		for (int direction = 0; direction < DIRECTIONS; direction++)
			if (class->rewritten[direction] > 0)
				json_array_append_new(
					findings,
					json_sprintf(
						"%s: %s is rewritten in %lld of %lld packets, "
						"which queues past that point took for another class",
						direction_name(direction),
						mark_label(MARK_ECN, ecn).text,
						JSON_INT(class->rewritten[direction]),
						JSON_INT(class->received)));
	}
	if (compare->classes[ECN_ECT0].replies_unmarked > 0 ||
	    compare->classes[ECN_ECT1].replies_unmarked > 0)
		json_array_append_new(
			findings, json_string("reverse: the reflector may not have set ECN on its "
					      "replies, so the way back was not compared"));
}

static void
conclude(const struct compare *compare, bool tested, json_t *object)
{
	json_t *findings = json_get(object, "findings");
	bool differ = json_array_size(findings) > 0, enough = tested && has_enough_pairs(compare);

	json_put(object, "differ", differ || enough ? json_boolean(differ) : json_null());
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
	add_caveats(compare, findings);
}

/* While every sample is still kept, exact percentiles replace the histogram's. */
static json_t *
rtt_json(const struct compare *compare, uint8_t ecn, int64_t *scratch)
{
	static const struct {
		const char *name;
		size_t per_mille;
	} percentiles[] = {{"p50", 500}, {"p90", 900}, {"p99", 990}, {"p999", 999}};
	json_t *object = histogram_json(&compare->classes[ecn].rtt);
	size_t count = 0;

	if (scratch == NULL || compare->planned > BLOCKS_KEPT * CLASSES)
		return object;
	for (unsigned int i = 0; i < blocks_kept(compare); i++)
		if (compare->blocks[i][ecn].has_rtt)
			scratch[count++] = compare->blocks[i][ecn].rtt;
	qsort(scratch, count, sizeof(*scratch), compare_int64);
	for (size_t i = 0; i < ARRAY_SIZE(percentiles) && count > 0; i++)
		json_put_int(object, percentiles[i].name,
			     scratch[(count * percentiles[i].per_mille - 1) / 1000]);
	return object;
}

static json_t *
compare_json(const void *state)
{
	const struct compare *compare = state;
	json_t *object = json_pack("{s{} s[] s[]}", "classes", "differences", "findings");
	int64_t *scratch = calloc(2 * blocks_kept(compare) + 1, sizeof(*scratch));

	for (int i = 0; i < CLASSES; i++) {
		const struct ecn_class *class = &compare->classes[shown_order[i]];

		json_put(json_get(object, "classes"), ecn_name(shown_order[i]),
			 json_pack("{sI sI s{sI sI} so}", "received", JSON_INT(class->received),
				   "lost", JSON_INT(class->lost), "ce_marks", "forward",
				   JSON_INT(class->ce_marks[FORWARD]), "reverse",
				   JSON_INT(class->ce_marks[REVERSE]), "rtt_ns",
				   rtt_json(compare, shown_order[i], scratch)));
		for (int j = 0; j < CLASSES && scratch != NULL; j++)
			if (i != j)
				test_pair(&(struct test){compare, shown_order[i], shown_order[j],
							 scratch, object});
	}
	conclude(compare, scratch != NULL, object);
	free(scratch);
	return object;
}

static bool
compare_concluded(const void *state)
{
	json_t *object = compare_json(state);
	const bool tested = json_get(object, "differ") != NULL;

	json_decref(object);
	return tested;
}

const struct diagnosis compare_ecn_diagnosis = {
	.name = "compare_ecn",
	.size = sizeof(struct compare),
	.start = compare_start,
	.plan = compare_plan,
	.reply = compare_reply,
	.lost = compare_lost,
	.concluded = compare_concluded,
	.json = compare_json,
};
