/* SPDX-License-Identifier: BSD-3-Clause */
/* Surveys of seeded paths, each checked against what its path really does. */
#include <criterion/criterion.h>

#include "base/json.h"
#include "network.h"

/* A router does one thing to the packets that match, in one direction. */
struct rule {
	enum direction direction;
	bool matches[256];
	bool drops;
	enum mark_field field;
	uint8_t to;
	struct rhythm rhythm;
	double ce_share; /* of ECT packets, marked after the rule */
};

static uint8_t
rewritten(const struct rule *rule, uint8_t tos)
{
	return rule->field == MARK_DSCP ? tos_make(rule->to, tos_ecn(tos))
					: tos_make(tos_dscp(tos), rule->to);
}

static bool
is_affected(const struct rule *rule, enum direction direction, uint8_t tos)
{
	return direction == rule->direction && rule->matches[tos] &&
	       (rule->drops || rewritten(rule, tos) != tos);
}

static bool
apply(struct network *network, enum direction direction, struct datagram *packet)
{
	struct rule *rule = network->truth;

	if (direction != rule->direction)
		return true;
	if (rule->matches[packet->tos] && rhythm_strikes(&rule->rhythm, network)) {
		if (rule->drops)
			return false;
		packet->tos = rewritten(rule, packet->tos);
	}
	if (tos_ecn(packet->tos) != ECN_NOT_ECT && network_chance(network, rule->ce_share))
		packet->tos |= ECN_CE;
	return true;
}

enum reach {
	ONE_DSCP,
	ONE_ECN,
	UPPER_DSCPS,
	ONE_PAIR,
	ALL_MARKS,
	NO_MARK
};

/* Only ALL_MARKS matches the plain mark, which the survey needs to pass. */
static struct network *
choose(uint64_t seed, struct rule *rule, enum reach reach)
{
	struct network *network = network_start(seed, NS_PER_MS);
	uint8_t dscp = 2 + network_below(network, 60), ecn = 1 + network_below(network, 3);

	*rule = (struct rule){.direction = network_below(network, DIRECTIONS)};
	rule->field = network_below(network, MARK_FIELDS);
	if (network_chance(network, 0.5))
		rule->to = rule->field == MARK_DSCP ? 1 : ecn % 2 + 1;
	/* Marking what the rule made of Not-ECT or CE would be a second change. */
	if (rule->field == MARK_DSCP || rule->to == 0 || (reach == ONE_ECN && ecn != ECN_CE))
		rule->ce_share = network_chance(network, 0.25) ? 0.02 : 0;
	for (unsigned int tos = 0; tos < 256; tos++)
		rule->matches[tos] = (bool[]){tos_dscp(tos) == dscp,
					      tos_ecn(tos) == ecn,
					      tos_dscp(tos) >= dscp,
					      tos == tos_make(dscp, ecn),
					      true,
					      false}[reach];
	network->forward = apply;
	network->truth = rule;
	network_impair(network, 0.2);
	return network;
}

static bool
lists(const json_t *list, json_int_t value)
{
	for (size_t i = 0; i < json_array_size(list); i++)
		if (json_integer_value(json_array_get(list, i)) == value)
			return true;
	return false;
}

/* Tells whether the rule affects a value of the fault's field, beside some value that it lists. */
static bool
affects_value(const struct rule *rule, const json_t *fault, enum mark_field field, uint8_t value)
{
	for (unsigned int tos = 0; tos < 256; tos++)
		if (mark_of(field, tos) == value && is_affected(rule, rule->direction, tos) &&
		    lists(json_get(fault, "sent_with"), mark_of(!field, tos)))
			return true;
	return false;
}

static bool
is_true_fault(const struct rule *rule, enum reach reach, const json_t *fault)
{
	const char *verdict = json_get_text(fault, "verdict");
	enum mark_field field = strcmp(json_get_text(fault, "field"), "ecn") == 0;
	const json_t *sent = json_get(fault, "sent"), *depends = json_get(fault, "depends_on_mark");
	bool intermittent = json_is_true(json_get(fault, "intermittent"));

	if (strcmp(json_get_text(fault, "direction"), direction_name(rule->direction)) != 0 ||
	    intermittent != (rule->rhythm.kind != ALWAYS))
		return false;
	if (rule->drops ? strcmp(verdict, intermittent ? "lost" : "dropped") != 0
			: field != rule->field || json_get(fault, "arrived") == NULL ||
				  json_get_int(fault, "arrived") != rule->to)
		return false;
	if (intermittent && depends == NULL)
		return true;
	if (intermittent && json_is_true(depends) != (reach != ALL_MARKS))
		return false;
	for (size_t i = 0; i < json_array_size(sent); i++)
		if (!affects_value(rule, fault, field, json_integer_value(json_array_get(sent, i))))
			return false;
	return true;
}

static enum outcome
judge_cell(const struct rule *rule, enum direction direction, uint8_t tos, const json_t *cell)
{
	bool affected = is_affected(rule, direction, tos), blamed = false, unknown = false;

	for (int field = 0; field < MARK_FIELDS; field++) {
		const char *verdict =
			json_get_text(json_get(cell, mark_field_name(field)), "verdict");

		if (strcmp(verdict, "dropped") == 0 &&
		    (!rule->drops || rule->rhythm.kind != ALWAYS))
			return FALSE_FINDING;
		unknown |= strcmp(verdict, "unknown") == 0;
		blamed |= strcmp(verdict, "unknown") != 0 && strcmp(verdict, "preserved") != 0;
	}
	if (blamed)
		return affected ? RIGHT : FALSE_FINDING;
	if (rule->rhythm.kind != ALWAYS)
		return RIGHT;
	return unknown ? INCONCLUSIVE : affected ? MISSED : RIGHT;
}

static enum outcome
judge(struct network *network, enum reach reach)
{
	const json_t *survey = network_run(network, &survey_diagnosis);
	const json_t *faults = json_get(survey, "faults");
	enum outcome worst = network->concluded ? RIGHT : INCONCLUSIVE;
	json_t *fault;
	size_t i;

	json_array_foreach(faults, i, fault) {
		if (!is_true_fault(network->truth, reach, fault))
			return FALSE_FINDING;
		if (json_is_true(json_get(fault, "intermittent")) &&
		    json_get(fault, "depends_on_mark") == NULL)
			worst = INCONCLUSIVE;
	}
	for (int direction = 0; direction < DIRECTIONS; direction++) {
		json_array_foreach(json_get(survey, direction_name(direction)), i, fault) {
			enum outcome outcome = judge_cell(network->truth, direction, i, fault);

			worst = MAX(worst, outcome);
		}
	}
	if (reach == NO_MARK && sender_results_altered(&network->results))
		return FALSE_FINDING;
	return reach != NO_MARK && json_array_size(faults) == 0 ? MAX(worst, MISSED) : worst;
}

static enum outcome
no_fault(uint64_t seed)
{
	struct rule rule;

	return judge(choose(seed, &rule, NO_MARK), NO_MARK);
}

Test(survey_paths, loss_is_not_read_as_a_dropped_mark)
{
	trial_run(&(struct trial){"survey, no fault", no_fault, 8, 0, 0});
}

static enum outcome
steady_fault(uint64_t seed)
{
	enum reach reach = seed % NO_MARK;
	struct rule rule;
	struct network *network = choose(seed, &rule, reach);

	rule.drops = reach != ALL_MARKS && network_chance(network, 0.5);
	return judge(network, reach);
}

Test(survey_paths, a_steady_fault_is_mapped_exactly)
{
	trial_run(&(struct trial){"survey, steady fault", steady_fault, 10, 0, 0});
}

static enum outcome
share_of_all(uint64_t seed)
{
	struct rule rule;
	struct network *network = choose(seed, &rule, ALL_MARKS);

	rule.rhythm = rhythm_choose(network, 0.02);
	return judge(network, ALL_MARKS);
}

Test(survey_paths, a_fault_in_a_share_of_all_packets_depends_on_no_mark)
{
	trial_run(&(struct trial){"survey, share of all packets", share_of_all, 8, 0, 0.02});
}

static enum outcome
share_of_some(uint64_t seed)
{
	enum reach reach = seed % ONE_PAIR;
	struct rule rule;
	struct network *network = choose(seed, &rule, reach);

	rule.rhythm = rhythm_choose(network, 0.2);
	rule.drops = reach == ONE_ECN && network_chance(network, 0.5);
	return judge(network, reach);
}

Test(survey_paths, a_fault_in_a_share_of_some_marks_names_them)
{
	trial_run(&(struct trial){"survey, share of some marks", share_of_some, 6, 0.001, 0.02});
}

Test(survey_paths, a_clean_short_path_takes_under_five_seconds)
{
	struct network *network = network_start(0, NS_PER_MS);

	network->ways[FORWARD].delay = network->ways[REVERSE].delay = NS_PER_MS;
	cr_assert_eq(json_get_int(network_run(network, &survey_diagnosis), "packets_per_value"), 8);
	cr_assert(network->concluded && network->now < 5 * NS_PER_S);
}

Test(survey_paths, a_reflector_that_tells_nothing_gives_no_conclusion)
{
	struct network *network = network_start(0, NS_PER_MS);

	network->reflector.no_cos = true;
	network_run(network, &survey_diagnosis);
	cr_assert(!network->concluded && !sender_results_altered(&network->results));
}
