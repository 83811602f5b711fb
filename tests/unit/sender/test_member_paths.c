/* SPDX-License-Identifier: BSD-3-Clause */
/* Flows hashed over seeded members. Each finding is checked against what its flows really met. */
#include <criterion/criterion.h>
#include <math.h>

#include "base/json.h"
#include "network.h"
#include "sender/paths.h"
#include "sender/paths_rota.h"

#define INTERVAL (20 * NS_PER_MS)
#define SENT_TOS 0xb9
#define AF11 10

enum fault {
	NO_FAULT,
	SLOW,
	LOSSY,
	REMARKING,
	DOWN_FOR_A_WHILE,
};

/* What one direction does to every flow alike. */
struct weather {
	int64_t delay;
	int64_t jitter;
	int64_t wander; /* the delay rises by this much over the run */
	int64_t spike;
	struct rhythm spikes;
	struct rhythm drops;
	double loss;
	int64_t outage_from;
	int64_t outage_until;
	int64_t bleaches_until;
};

struct fabric {
	struct network *random;
	size_t flows;
	unsigned int rounds;
	int64_t clock_offset;
	struct weather ways[DIRECTIONS];

	enum fault fault;
	enum direction direction;
	double share;
	int64_t gap;
	bool on_bad_member[PATHS_MAX];
};

static struct sender_results results[PATHS_MAX];

static int64_t
sometimes(struct network *random, double low, double high)
{
	return network_chance(random, 0.4) ? llround(network_between(random, low, high)) : 0;
}

/* The periods are the worst that there are: those of the rounds themselves. */
static struct rhythm
choose_rhythm(struct fabric *fabric)
{
	struct rhythm rhythm = {.kind = AT_RANDOM};

	if (network_chance(fabric->random, 0.3))
		rhythm = (struct rhythm){BY_THE_CLOCK, 0.1,
					 INTERVAL << network_below(fabric->random, 5), 0};
	else if (network_chance(fabric->random, 0.2) && fabric->flows >= 8)
		rhythm = (struct rhythm){EVERY_NTH, 1.0 / (double)fabric->flows,
					 (int64_t)fabric->flows, 0};
	return rhythm;
}

static void
impair(struct fabric *fabric, struct weather *way)
{
	struct network *random = fabric->random;
	const int64_t length = fabric->rounds * INTERVAL;

	way->jitter = sometimes(random, 1e4, 4e7);
	way->wander = sometimes(random, 1e5, 4e7);
	way->spike = sometimes(random, 1e5, 1e8);
	way->spikes = choose_rhythm(fabric);
	way->drops = choose_rhythm(fabric);
	way->loss = (double)sometimes(random, 1, 200) / 1000;
	way->outage_from = network_below(random, length);
	way->outage_until = way->outage_from + sometimes(random, 1e6, (double)length / 2);
	way->bleaches_until = network_chance(random, 0.2) ? network_below(random, 2 * length) : 0;
}

static struct fabric
choose(uint64_t seed, enum fault fault, bool impaired)
{
	struct network *random = network_start(seed, INTERVAL);
	struct fabric fabric = {.random = random, .rounds = 100, .fault = fault};
	const int64_t members = 2 + network_below(random, 7);

	fabric.flows = llround(network_between(random, 2, PATHS_MAX));
	fabric.clock_offset = sometimes(random, 1e3, 1e12);
	fabric.direction = network_below(random, DIRECTIONS);
	if (impaired)
		fabric.rounds = llround(network_between(random, 10, 300));
	for (int direction = 0; direction < DIRECTIONS; direction++) {
		fabric.ways[direction] = (struct weather){
			.delay = llround(network_between(random, 1e5, 1e8)),
			.spikes.kind = AT_RANDOM,
			.drops.kind = AT_RANDOM,
		};
		if (impaired)
			impair(&fabric, &fabric.ways[direction]);
	}
	/* At least one flow meets the member, and at least one does not. */
	for (size_t i = 1; i < fabric.flows && fault != NO_FAULT; i++)
		fabric.on_bad_member[i] = i == 1 || network_below(random, members) == 0;
	return fabric;
}

/* Returns false if the packet is lost. */
static bool
carry(struct fabric *fabric, size_t flow, enum direction direction, int64_t *delay, uint8_t *tos)
{
	struct network *random = fabric->random;
	struct weather *way = &fabric->ways[direction];
	const int64_t now = random->now, length = fabric->rounds * INTERVAL;
	const enum fault fault = fabric->on_bad_member[flow] && direction == fabric->direction
					 ? fabric->fault
					 : NO_FAULT;
	const bool strikes = network_chance(random, fabric->share);

	*delay = way->delay + network_below(random, way->jitter + 1) + way->wander * now / length +
		 (rhythm_strikes(&way->spikes, random) ? way->spike : 0) +
		 (fault == SLOW ? fabric->gap : 0);
	*tos = fault == REMARKING && strikes ? tos_make(AF11, tos_ecn(SENT_TOS)) : SENT_TOS;
	if (now < way->bleaches_until)
		*tos = 0;
	return !rhythm_strikes(&way->drops, random) && !network_chance(random, way->loss) &&
	       (now < way->outage_from || now >= way->outage_until) &&
	       !(fault == LOSSY && strikes) && !(fault == DOWN_FOR_A_WHILE && now < length / 2);
}

static void
record(struct direction_results *into, int64_t delay, uint8_t tos)
{
	if (into->delay.range.count == 0)
		into->delay.origin = delay;
	histogram_add(&into->delay, delay);
	for (int field = 0; field < MARK_FIELDS; field++) {
		const enum verdict verdict = mark_judge(field, SENT_TOS, tos);

		into->verdicts[field][verdict]++;
		into->changed_to[change_index(field, mark_of(field, tos))] +=
			verdict_is_rewrite(verdict);
	}
}

static void
probe(struct fabric *fabric, size_t flow, bool places_loss)
{
	struct sender_results *into = &results[flow];
	int64_t delays[DIRECTIONS];
	uint8_t tos[DIRECTIONS];

	into->counters[COUNT_SENT]++;
	for (int direction = 0; direction < DIRECTIONS; direction++) {
		if (!carry(fabric, flow, direction, &delays[direction], &tos[direction])) {
			into->counters[COUNT_LOST]++;
			into->counters[COUNT_LOST_FORWARD + direction] += places_loss;
			return;
		}
	}
	into->counters[COUNT_RECEIVED]++;
	histogram_add(&into->rtt, delays[FORWARD] + delays[REVERSE]);
	record(&into->directions[FORWARD], delays[FORWARD] + fabric->clock_offset, tos[FORWARD]);
	record(&into->directions[REVERSE], delays[REVERSE] - fabric->clock_offset, tos[REVERSE]);
}

static json_t *
report_of(size_t count)
{
	static struct paths_flow flows[PATHS_MAX];
	json_t *report = json_object();

	for (size_t i = 0; i < count; i++)
		flows[i] = paths_flow_reduce(&results[i], i, 0);
	paths_put_json(report, flows, count);
	return report;
}

/* A flow's source port is its index. The loss of every fifth flow gets no direction. */
static json_t *
measure(struct fabric *fabric)
{
	struct paths_rota rota;

	memset(results, 0, fabric->flows * sizeof(*results));
	paths_rota_start(&rota, fabric->flows, INTERVAL, network_below(fabric->random, INT32_MAX),
			 0);
	for (size_t turn = 0; turn < fabric->rounds * fabric->flows; turn++) {
		fabric->random->now = rota.due;

		const size_t flow = paths_rota_take(&rota, rota.due, 1);

		probe(fabric, flow, flow % 5 != 4);
	}
	return report_of(fabric->flows);
}

/* Returns how many flows a difference names, or 0 if anything in it is untrue. */
static size_t
check(const struct fabric *fabric, const json_t *difference)
{
	static const char *const metrics[] = {"", "delay", "loss", "dscp", "loss"};
	const json_t *ports = json_get(difference, "source_ports"), *port;
	size_t i;

	if (strcmp(json_get_text(difference, "metric"), metrics[fabric->fault]) != 0 ||
	    (json_get(difference, "direction") != NULL &&
	     strcmp(json_get_text(difference, "direction"), direction_name(fabric->direction)) !=
		     0))
		return 0;
	json_array_foreach(ports, i, port)
		if (!fabric->on_bad_member[json_integer_value(port)])
			return 0;
	return json_array_size(ports);
}

static enum outcome
judge(struct fabric *fabric)
{
	json_t *report = measure(fabric), *difference;
	const json_t *comparison = json_get(report, PATHS_COMPARISON);
	const bool decided = json_get(comparison, "differ") != NULL;
	size_t i, named = 0, bad = 0;
	bool untrue = false;

	if (getenv("STAMP_SEED") != NULL)
		paths_write(stderr, report);
	json_array_foreach(json_get(comparison, "differences"), i, difference) {
		named += check(fabric, difference);
		untrue |= check(fabric, difference) == 0;
	}
	json_decref(report);
	for (i = 0; i < fabric->flows; i++)
		bad += fabric->on_bad_member[i];
	if (untrue)
		return FALSE_FINDING;
	if (decided && named == bad)
		return RIGHT;
	return decided && named == 0 ? MISSED : INCONCLUSIVE;
}

static enum outcome
equal_members(uint64_t seed)
{
	struct fabric fabric = choose(seed, NO_FAULT, true);

	return judge(&fabric);
}

static enum outcome
clear_fault(uint64_t seed)
{
	struct fabric fabric = choose(seed, SLOW + seed % 4, false);
	const int64_t rtt = fabric.ways[FORWARD].delay + fabric.ways[REVERSE].delay;

	fabric.share = network_between(fabric.random, 0.4, 1);
	fabric.gap = llround(network_between(fabric.random, 1, 10) * (2e5 + (double)rtt / 10));
	for (int direction = 0; direction < DIRECTIONS; direction++) {
		fabric.ways[direction].jitter = network_below(fabric.random, fabric.gap / 2);
		fabric.ways[direction].loss = (double)network_below(fabric.random, 11) / 1000;
	}
	return judge(&fabric);
}

static enum outcome
any_fault(uint64_t seed)
{
	struct fabric fabric = choose(seed, SLOW + seed % 4, true);

	fabric.share = network_between(fabric.random, 0.01, 1);
	fabric.gap = llround(network_between(fabric.random, 1e5, 1e8));
	return judge(&fabric);
}

Test(member_paths, what_strikes_every_flow_accuses_none)
{
	trial_run(&(struct trial){"equal members", equal_members, 150, 0, 0.65});
}

Test(member_paths, a_clear_fault_is_pinned_on_just_its_flows)
{
	trial_run(&(struct trial){"a clear fault", clear_fault, 100, 0, 0.01});
}

Test(member_paths, a_faint_fault_on_a_bad_day_is_named_rightly_or_not_at_all)
{
	trial_run(&(struct trial){"any fault", any_fault, 150, 0, 0.85});
}

static const char *
finding(const json_t *report, size_t index)
{
	return json_string_value(json_array_get(
		       json_get(json_get(report, PATHS_COMPARISON), "findings"), index))
		       ?: "";
}

static struct fabric
plain_fabric(unsigned int rounds)
{
	struct fabric fabric = choose(0, NO_FAULT, false);

	fabric.flows = 4;
	fabric.rounds = rounds;
	fabric.ways[FORWARD].delay = fabric.ways[REVERSE].delay = NS_PER_MS;
	return fabric;
}

Test(members, too_few_probes_say_so)
{
	struct fabric fabric = plain_fabric(5);
	json_t *report = measure(&fabric);

	cr_expect_str_eq(finding(report, 0),
			 "too few replies to compare the flows: 4 of 4 lack enough");
	cr_expect_null(json_get(json_get(report, PATHS_COMPARISON), "differ"));
	cr_expect(paths_concluded(report, true));
	cr_expect_not(paths_concluded(report, false));
	json_decref(report);
	results[2].counters[COUNT_SENT]++;
	results[2].counters[COUNT_LOST]++;
	report = report_of(4);
	cr_expect_not(paths_concluded(report, true));
	json_decref(report);
}

Test(members, two_slow_members_are_told_apart)
{
	struct fabric fabric = plain_fabric(50);

	memset(results, 0, 4 * sizeof(*results));
	for (int i = 0; i < 200; i++) {
		fabric.ways[REVERSE].delay = (int64_t[]){1, 3, 9, 3}[i % 4] * NS_PER_MS;
		probe(&fabric, i % 4, true);
	}

	json_t *report = report_of(4);

	cr_expect_str_eq(finding(report, 0), "reverse: 2 of 4 flows took 2.000 ms longer than the "
					     "fast ones (median); source ports 1, 3");
	cr_expect_str_eq(finding(report, 1), "reverse: 1 of 4 flows took 8.000 ms longer than the "
					     "fast ones (median); source port 2");
	json_decref(report);
}

Test(members, drops_at_either_end_are_not_a_members)
{
	struct fabric fabric = plain_fabric(100);
	struct paths_flow flows[4];
	json_t *report = measure(&fabric);

	results[0].counters[COUNT_LOST] = results[0].counters[COUNT_LOST_AT_REFLECTOR] = 30;
	results[1].counters[COUNT_LOST] = results[1].counters[COUNT_LOST_REVERSE] = 30;
	for (int i = 0; i < 4; i++) {
		results[i].counters[COUNT_RECEIVED] -= results[i].counters[COUNT_LOST];
		flows[i] = paths_flow_reduce(&results[i], i, i == 1 ? 30 : 0);
	}
	paths_put_json(report, flows, 4);
	cr_expect(json_is_false(json_get(json_get(report, PATHS_COMPARISON), "differ")));
	json_decref(report);
}

Test(members, a_flow_that_stopped_before_an_outage_clears_no_member)
{
	struct fabric fabric = plain_fabric(1000);

	json_decref(measure(&fabric));
	for (int i = 1; i < 4; i++)
		results[i].counters[COUNT_LOST] = 500;

	json_t *report = report_of(4);

	cr_expect_null(json_get(json_get(report, PATHS_COMPARISON), "differ"));
	json_decref(report);
}

Test(members, a_flow_whose_marks_were_not_told_is_not_cleared)
{
	struct fabric fabric = plain_fabric(50);

	json_decref(measure(&fabric));
	memset(results[3].directions[FORWARD].verdicts, 0,
	       sizeof(results[3].directions[FORWARD].verdicts));

	json_t *report = report_of(4);

	cr_expect(strstr(finding(report, 0), "1 of 4 flows may have had every mark cleared") !=
		  NULL);
	cr_expect_not(paths_concluded(report, true));
	json_decref(report);
}

Test(members, congestion_stretches_a_round_and_a_stall_brings_no_burst)
{
	struct paths_rota rota;
	unsigned int turns = 0;

	paths_rota_start(&rota, 4, INTERVAL, 1, 0);
	for (int i = 0; i < 4; i++)
		turns |= 1U << paths_rota_take(&rota, rota.due, 0.5);
	cr_expect_eq(turns, 0xf);
	cr_expect_eq(rota.due, 2 * INTERVAL);
	paths_rota_take(&rota, NS_PER_S, 1);
	cr_expect_gt(rota.due, NS_PER_S);
}
