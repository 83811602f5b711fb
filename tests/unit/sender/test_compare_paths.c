/* SPDX-License-Identifier: BSD-3-Clause */
/* Comparisons on seeded paths, each checked against how its path really treats the classes. */
#include <criterion/criterion.h>
#include <math.h>

#include "base/json.h"
#include "network.h"

struct queues {
	enum direction direction;
	/* These hold for every class. */
	struct rhythm spikes;
	int64_t spike;
	double wander; /* the height of a delay that rises and falls once a second */
	double ce_share;

	/* These set one class apart. */
	uint8_t ecn;
	int64_t extra_delay;
	double extra_loss;
	double extra_ce;
};

static bool
enqueue(struct network *network, enum direction direction, struct datagram *packet)
{
	struct queues *queues = network->truth;
	bool apart = tos_ecn(packet->tos) == queues->ecn;

	if (direction != queues->direction)
		return true;
	packet->at += llround(queues->wander * fabs(sin(M_PI * (double)network->now / NS_PER_S)));
	packet->at += rhythm_strikes(&queues->spikes, network) ? queues->spike : 0;
	packet->at += apart ? queues->extra_delay : 0;
	if (tos_ecn(packet->tos) != ECN_NOT_ECT &&
	    network_chance(network, queues->ce_share + (apart ? queues->extra_ce : 0)))
		packet->tos |= ECN_CE;
	return !apart || !network_chance(network, queues->extra_loss);
}

static struct network *
choose(uint64_t seed, struct queues *queues)
{
	struct network *network = network_start(seed, 10 * NS_PER_MS);

	*queues = (struct queues){.direction = network_below(network, DIRECTIONS)};
	queues->ecn = network_below(network, 3);
	network->config.count = 300;
	network->forward = enqueue;
	network->truth = queues;
	return network;
}

/* Every difference must have this metric, and the class that is set apart as the higher. */
static enum outcome
judge(struct network *network, const char *metric, size_t expected)
{
	const struct queues *queues = network->truth;
	const json_t *compare = network_run(network, &compare_ecn_diagnosis);
	json_t *difference;
	size_t i;

	json_array_foreach(json_get(compare, "differences"), i, difference)
		if (strcmp(json_get_text(difference, "metric"), metric) != 0 ||
		    strcmp(json_get_text(difference, "higher"), ecn_name(queues->ecn)) != 0 ||
		    llabs(json_get_int(difference, "gap_ns") - queues->extra_delay) >
			    queues->extra_delay / 2)
			return FALSE_FINDING;
	if (!network->concluded)
		return INCONCLUSIVE;
	return json_array_size(json_get(compare, "differences")) < expected ? MISSED : RIGHT;
}

static enum outcome
equal_classes(uint64_t seed)
{
	struct queues queues;
	struct network *network = choose(seed, &queues);

	network_impair(network, 0.1);
	queues.spikes = rhythm_choose(network, 0.05);
	queues.spike = network_below(network, 20 * NS_PER_MS);
	queues.wander = network_chance(network, 0.5) ? 30e6 : 0;
	queues.ce_share = network_chance(network, 0.3) ? 0.1 : 0;
	return judge(network, "", 0);
}

Test(compare_paths, equal_classes_are_not_found_different)
{
	trial_run(&(struct trial){"compare, equal classes", equal_classes, 200, 0.001, 0.001});
}

/* The gap is at most 1 % of the RTT, and the jitter each way is up to twice the gap. */
static enum outcome
small_gap(uint64_t seed)
{
	struct queues queues;
	struct network *network = choose(seed, &queues);

	queues.extra_delay = llround(network_between(network, 0.2, 1) * NS_PER_MS);
	for (struct impairment *way = network->ways; way < network->ways + DIRECTIONS; way++) {
		way->delay = 50 * NS_PER_MS + network_below(network, 250 * NS_PER_MS);
		way->jitter = network_below(network, 2 * queues.extra_delay);
		way->loss = network_between(network, 0.001, 0.05);
	}
	return judge(network, "delay", 2);
}

Test(compare_paths, a_small_difference_on_a_long_path_is_found)
{
	trial_run(&(struct trial){"compare, small delay gap", small_gap, 50, 0.001, 0.001});
}

static enum outcome
loss_or_marks(uint64_t seed)
{
	struct queues queues;
	struct network *network = choose(seed, &queues);
	double share = network_between(network, 0.5, 1);

	network_impair(network, 0.03);
	if (queues.ecn == ECN_NOT_ECT || network_chance(network, 0.5)) {
		queues.extra_loss = share;
		return judge(network, "loss", 2);
	}
	queues.extra_ce = share;
	return judge(network, "ce", 1);
}

Test(compare_paths, a_class_that_is_lost_or_marked_more_is_found)
{
	trial_run(&(struct trial){"compare, loss or CE", loss_or_marks, 50, 0.001, 0.01});
}

Test(compare_paths, percentiles_are_exact)
{
	struct queues queues;
	struct network *network = choose(0, &queues);

	network->ways[FORWARD].delay = network->ways[REVERSE].delay = 150 * NS_PER_MS;
	queues.spikes = (struct rhythm){AT_RANDOM, .share = 0.8};
	queues.spike = 123 * NS_PER_US;
	queues.ecn = ECN_CE;

	const json_t *classes = json_get(network_run(network, &compare_ecn_diagnosis), "classes");
	json_int_t median = json_get_int(json_get(json_get(classes, "ect1"), "rtt_ns"), "p50");

	cr_assert_leq(llabs(median - 300 * NS_PER_MS - queues.spike), 2);
}

Test(compare_paths, too_few_replies_give_null)
{
	struct queues queues;
	struct network *network = choose(0, &queues);

	network->ways[FORWARD].loss = 0.9;
	cr_assert(json_is_null(
		json_object_get(network_run(network, &compare_ecn_diagnosis), "differ")));
	cr_assert(!network->concluded);
}
