/* SPDX-License-Identifier: BSD-3-Clause */
/* Capacity searches on seeded paths, each checked against the rate that its path really has. */
#include <criterion/criterion.h>
#include <math.h>

#include "base/json.h"
#include "network.h"

#define TOLERANCE 0.05

/* A token bucket on the way back. Without a queue it is a policer, and with one a shaper. */
struct bottleneck {
	double rate;
	int64_t depth; /* as the time that the rate takes to fill it */
	int64_t queue;
	int64_t marks_above; /* an AQM sets CE past this much queueing; 0: never */
	double stray_ce;
	size_t mtu;
	int64_t busy_until;
};

static bool
pass(struct bottleneck *neck, struct datagram *packet)
{
	int64_t cost = llround(8e9 * (double)(packet->length + NETWORK_HEADERS) / neck->rate);
	int64_t leaves = MAX(neck->busy_until, packet->at - neck->depth - 2 * cost) + cost;

	if (leaves - packet->at > neck->queue || (neck->mtu != 0 && packet->length > neck->mtu))
		return false;
	if (neck->marks_above > 0 && leaves - packet->at > neck->marks_above)
		packet->tos |= ECN_CE;
	neck->busy_until = leaves;
	packet->at = MAX(packet->at, leaves);
	return true;
}

static bool
squeeze(struct network *network, enum direction direction, struct datagram *packet)
{
	struct bottleneck *neck = network->truth;

	if (direction == FORWARD)
		return true;
	if (network_chance(network, neck->stray_ce))
		packet->tos |= ECN_CE;
	return pass(neck, packet);
}

static struct network *
start(uint64_t seed, struct bottleneck *neck)
{
	struct network *network = network_start(seed, NS_PER_MS);

	*neck = (struct bottleneck){.busy_until = INT64_MIN};
	network->config.tlvs |= TLV_BIT(TLV_REFLECTED_CONTROL);
	network->config.duration = 20 * NS_PER_S;
	network->forward = squeeze;
	network->truth = neck;
	return network;
}

static struct network *
choose(uint64_t seed, struct bottleneck *neck, bool polices)
{
	struct network *network = start(seed, neck);

	neck->rate = network_between(network, 0.5, 100) * MEGABIT;
	neck->depth = llround(network_between(network, 1, polices ? 1000 : 300) * NS_PER_MS);
	neck->queue = polices ? 0 : llround(network_between(network, 5, 1000) * NS_PER_MS);
	return network;
}

/* A lower bound holds for the length of its train, which the bucket helps to carry. */
static enum outcome
judge(struct network *network, const char *limit, double rate)
{
	const struct bottleneck *neck = network->truth;
	const json_t *capacity = network_run(network, &capacity_diagnosis);
	double found = (double)json_get_int(capacity, "rate_bps");
	double time = (double)json_get_int(capacity, "duration_ns");

	if (strcmp(json_get_text(capacity, "limit"), "path") == 0)
		return fabs(found / neck->rate - 1) <= TOLERANCE ? RIGHT : FALSE_FINDING;
	if (found > neck->rate * (1 + (double)neck->depth / time) * (1 + 2 * TOLERANCE))
		return FALSE_FINDING;
	if (strcmp(json_get_text(capacity, "limit"), limit) != 0 ||
	    fabs(found / rate - 1) > TOLERANCE)
		return INCONCLUSIVE;
	return RIGHT;
}

static enum outcome
shaper_or_policer(uint64_t seed)
{
	struct bottleneck neck;
	struct network *network = choose(seed, &neck, seed % 2);

	return judge(network, "path", neck.rate);
}

Test(capacity_paths, shapers_and_policers_are_measured)
{
	trial_run(&(struct trial){"capacity, shaper or policer", shaper_or_policer, 12, 0, 0});
}

static enum outcome
impaired(uint64_t seed)
{
	struct bottleneck neck;
	struct network *network = choose(seed, &neck, seed % 2);

	network_impair(network, 0.1);
	return judge(network, "path", neck.rate);
}

Test(capacity_paths, jitter_and_loss_give_no_wrong_figure)
{
	trial_run(&(struct trial){"capacity, jitter and loss", impaired, 12, 0.001, 0.02});
}

static enum outcome
aqm(uint64_t seed)
{
	struct bottleneck neck;
	struct network *network = choose(seed, &neck, false);

	network->config.reply_tos = ECN_ECT1;
	neck.marks_above = llround(network_between(network, 1, 20) * NS_PER_MS);
	return judge(network, "path", neck.rate);
}

Test(capacity_paths, a_queue_that_marks_is_measured)
{
	trial_run(&(struct trial){"capacity, AQM", aqm, 6, 0, 0.005});
}

static enum outcome
stray_marks(uint64_t seed)
{
	struct bottleneck neck;
	struct network *network = choose(seed, &neck, seed % 2);

	network->config.reply_tos = ECN_ECT0;
	neck.stray_ce = network_between(network, 1e-5, 1e-2);
	return judge(network, "path", neck.rate);
}

Test(capacity_paths, stray_ce_marks_give_no_wrong_figure)
{
	trial_run(&(struct trial){"capacity, stray CE", stray_marks, 6, 0, 0.15});
}

/* Returns the name of the limit, which is well under the path's rate. */
static const char *
limit_an_end(struct network *network, struct bottleneck *neck, double rate)
{
	int64_t cause = network_below(network, 3);

	neck->rate = rate * network_between(network, 1.2, 20);
	if (cause == 0) {
		network->limits.max_rate = llround(rate);
		return "max-rate";
	}
	if (cause == 1) {
		network->reflector.rate_limit = rate * 1472 / 1500;
		network->reflector.volume_limit = rate / 8 * network_between(network, 0.2, 4);
	} else {
		network->reflector.least_gap = llround(8e9 * 1500 / rate);
		network->reflector.no_timestamps = network_chance(network, 0.3);
	}
	return "reflector";
}

static enum outcome
limited_end(uint64_t seed)
{
	struct bottleneck neck;
	struct network *network = choose(seed, &neck, seed % 2);
	double rate = network_between(network, 1, 50) * MEGABIT;

	return judge(network, limit_an_end(network, &neck, rate), rate);
}

Test(capacity_paths, the_limits_of_the_ends_are_named)
{
	trial_run(&(struct trial){"capacity, limit at an end", limited_end, 8, 0, 0});
}

/* Loss lowers the bound, so this asks only that the path is not blamed. */
static enum outcome
limited_end_impaired(uint64_t seed)
{
	struct bottleneck neck;
	struct network *network = choose(seed, &neck, seed % 2);

	limit_an_end(network, &neck, network_between(network, 1, 50) * MEGABIT);
	network_impair(network, 0.3);

	const char *limit = json_get_text(network_run(network, &capacity_diagnosis), "limit");

	if (strcmp(limit, "path") == 0)
		return FALSE_FINDING;
	return network->concluded ? RIGHT : INCONCLUSIVE;
}

Test(capacity_paths, loss_and_jitter_alone_are_no_limit)
{
	trial_run(&(struct trial){"capacity, the same with up to 30 % loss", limited_end_impaired,
				  8, 0.002, 0.01});
}

/* This shaper has a 30 kB burst and a 50 ms queue, on a short path. */
static struct network *
shaped(struct bottleneck *neck, double rate)
{
	struct network *network = start(0, neck);

	network->ways[FORWARD].delay = network->ways[REVERSE].delay = NS_PER_MS;
	network->limits.max_rate = 200 * MEGABIT;
	neck->rate = rate;
	neck->depth = llround(8e9 * 30000 / rate);
	neck->queue = 50 * NS_PER_MS;
	return network;
}

static void
assert_capacity(struct network *network, const char *limit, double rate, const char *mtu)
{
	const json_t *json = network_run(network, &capacity_diagnosis);

	cr_assert_str_eq(json_get_text(json, "limit"), limit);
	cr_assert_float_eq(json_get_int(json, "rate_bps"), rate, 0.03 * rate, "%lld for %g",
			   json_get_int(json, "rate_bps"), rate);
	cr_assert_str_eq(json_get_text(json, "mtu_limit"), mtu);
	cr_assert_leq(json_get_int(json_array_get(json_get(json, "trains"), 0), "offered_bps"),
		      MEGABIT);
	cr_assert(network->concluded);
}

Test(capacity, measures_a_shaper)
{
	static const double rates[] = {0.3, 2.5, 7, 20, 55, 130};
	struct bottleneck neck;

	for (size_t i = 0; i < ARRAY_SIZE(rates); i++)
		assert_capacity(shaped(&neck, rates[i] * MEGABIT), "path", rates[i] * MEGABIT, "");
}

Test(capacity, tells_the_reflectors_limits_from_the_paths)
{
	struct bottleneck neck;
	struct network *network = shaped(&neck, 100 * MEGABIT);

	network->reflector.rate_limit = 37 * MEGABIT;
	assert_capacity(network, "reflector", 37 * MEGABIT, "");
	network = shaped(&neck, 100 * MEGABIT);
	network->reflector.least_gap = 400 * NS_PER_US;
	assert_capacity(network, "reflector", 30 * MEGABIT, "");
	network = shaped(&neck, 20 * MEGABIT);
	network->reflector.max_reply = 1000;
	assert_capacity(network, "path", 20 * MEGABIT, "reflector");
	network = shaped(&neck, 20 * MEGABIT);
	neck.mtu = 1400;
	assert_capacity(network, "path", 20 * MEGABIT, "path");
	assert_capacity(shaped(&neck, 900 * MEGABIT), "max-rate", 200 * MEGABIT, "");
}

Test(capacity, measures_a_shaper_within_the_reflectors_limits)
{
	struct bottleneck neck;
	struct network *network = shaped(&neck, 6 * MEGABIT);

	network->reflector.rate_limit = 10 * MEGABIT;
	network->reflector.volume_limit = 400000;
	assert_capacity(network, "path", 6 * MEGABIT, "");
}

Test(capacity, is_null_without_trains)
{
	struct bottleneck neck;
	struct network *network = shaped(&neck, 20 * MEGABIT);

	network->reflector.no_trains = true;

	const json_t *json = network_run(network, &capacity_diagnosis);

	cr_assert(json_is_null(json_object_get(json, "rate_bps")) && !network->concluded);
	cr_assert_str_eq(json_get_text(json, "limit"), "unsupported");
}

static bool
read_slowly(struct network *network, const struct datagram *packet)
{
	static struct bottleneck socket = {20 * MEGABIT, .queue = 10 * NS_PER_MS};
	struct datagram copy = *packet;

	(void)network;
	return pass(&socket, &copy);
}

Test(capacity, does_not_blame_the_path_for_this_hosts_drops)
{
	struct bottleneck neck;
	struct network *network = shaped(&neck, 100 * MEGABIT);

	network->accept = read_slowly;
	cr_assert_str_eq(json_get_text(network_run(network, &capacity_diagnosis), "limit"), "host");
}
