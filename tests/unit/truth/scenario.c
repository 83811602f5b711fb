/* SPDX-License-Identifier: BSD-3-Clause */
#include "scenario.h"

#include "support/random.h"

static uint64_t dice;

static bool
one_in(unsigned int n)
{
	return random_below(&dice, n) == 0;
}

static int64_t
between(int64_t least, int64_t most)
{
	return least + (int64_t)random_below(&dice, most - least + 1);
}

#define ANY_OF(...)                                                                                \
	((const int64_t[]){                                                                        \
		__VA_ARGS__})[random_below(&dice, ARRAY_SIZE(((const int64_t[]){__VA_ARGS__})))]

static struct link
make_link(const struct probe_options *options, int64_t length)
{
	struct link link = {.delay = between(20 * NS_PER_US, 60 * NS_PER_MS)};

	if (one_in(2)) {
		link.keeps_order = one_in(2);
		link.jitter = between(0, one_in(2) ? options->interval / 2 : 4 * options->interval);
	}
	link.loss = one_in(2) ? ANY_OF(5, 20, 50, 100, 300) : 0;
	link.burst_start = one_in(4) ? between(5, 30) : 0;
	link.doubling = one_in(8) ? ANY_OF(5, 30, 200) : 0;
	if (one_in(6)) {
		link.straggling = between(5, 30);
		link.straggle = one_in(3) ? 2 * options->timeout : options->timeout / 2;
	}
	if (one_in(5)) {
		link.outage_from = between(one_in(4) ? -length / 4 : 0, length);
		link.outage_to = link.outage_from + between(1, length / 2);
	}
	if (one_in(3)) {
		link.rewriting = ANY_OF(1000, 900, 250, 10);
		link.rewrite_mask = ANY_OF(0xfc, 0x03, 0xff);
		link.rewrite_to[0] = one_in(2) ? 0 : between(0, 63) << 2 | between(0, 2);
		link.rewrite_to[1] = one_in(2) ? link.rewrite_to[0] : between(0, 63) << 2;
	}
	link.marking = one_in(8) ? between(5, 100) : 0;
	return link;
}

static void
choose_probes(struct scenario *scenario)
{
	struct probe_options *options = &scenario->options;
	const bool stamp = scenario->reflector <= REFLECTOR_STATELESS;

	options->interval = ANY_OF(2, 10, 20, 100) * NS_PER_MS;
	options->timeout = ANY_OF(500, 1000, 2000) * NS_PER_MS;
	options->count = one_in(10) ? between(1, 20) : between(100, 400);
	options->dscp = ANY_OF(0, 10, 46);
	options->ecn = between(0, 2);
	options->given = (stamp ? 0 : PROBE_BIT(LIGHT)) | (one_in(4) ? PROBE_BIT(POISSON) : 0);
	if (stamp && one_in(8)) {
		options->given |= PROBE_BIT(REPLY_COUNT);
		options->train.count = between(2, 6);
		options->count = MIN(options->count, 60);
	} else if (stamp && one_in(6)) {
		options->given |= PROBE_BIT(DIRECT_MEASUREMENT);
		scenario->reflector_pps = one_in(2) ? NS_PER_S / options->interval * 7 / 10 : 0;
	}
}

struct scenario
scenario_make(uint64_t seed)
{
	struct scenario scenario = {.seed = seed, .options = probe_options_default()};

	dice = seed * UINT64_C(0xd1342543de82ef95);
	scenario.reflector =
		ANY_OF(REFLECTOR_STATEFUL, REFLECTOR_STATEFUL, REFLECTOR_STATEFUL,
		       REFLECTOR_STATELESS, REFLECTOR_LIGHT, REFLECTOR_LIGHT_STATELESS);
	choose_probes(&scenario);

	const int64_t length = (int64_t)scenario.options.count * scenario.options.interval;

	for (int direction = 0; direction < DIRECTIONS; direction++)
		scenario.links[direction] = make_link(&scenario.options, length);
	scenario.clock_offset = ANY_OF(0, 0, 3 * NS_PER_MS, -2 * NS_PER_S, 3600 * NS_PER_S);
	if (one_in(5)) {
		scenario.options.count = 0;
		scenario.stop_at = length;
	}
	if (one_in(2))
		return scenario;
	scenario.session_timeout = one_in(4) ? 20 * scenario.options.interval : 0;
	scenario.earlier_count = one_in(5) ? between(1, 300) : 0;
	scenario.upset_count = between(0, ARRAY_SIZE(scenario.upsets));
	for (unsigned int i = 0; i < scenario.upset_count; i++)
		scenario.upsets[i] =
			(struct upset){between(0, UPSET_KINDS - 1), between(0, length),
				       ANY_OF(-3600000, -700, -5, 20, 1000, 50000) * NS_PER_MS};
	return scenario;
}
