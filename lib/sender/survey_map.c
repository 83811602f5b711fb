/* SPDX-License-Identifier: BSD-3-Clause */
#include <stdio.h>
#include <stdlib.h>

#include "base/json.h"
#include "sender/survey_map.h"

#define EVERY UINT64_MAX
#define BIT(n) (UINT64_C(1) << (n))

/* Past this many code points, "all but" a few reads better than the list. */
#define FEW 8

static unsigned int
values_of(enum mark_field field)
{
	return field == MARK_DSCP ? DSCP_COUNT : ECN_COUNT;
}

static uint8_t
tos_of(enum mark_field field, uint8_t value, uint8_t other)
{
	return field == MARK_DSCP ? tos_make(value, other) : tos_make(other, value);
}

/* Whether a value is silent beside every value of the other field. */
static bool
always_silent(const bool *silent, enum mark_field field, uint8_t value)
{
	for (unsigned int other = 0; other < values_of(!field); other++)
		if (!silent[tos_of(field, value, other)])
			return false;
	return true;
}

void
survey_map_drop(struct survey_map *map, const bool silent[TOS_COUNT])
{
	for (unsigned int tos = 0; tos < TOS_COUNT; tos++) {
		bool by_dscp = always_silent(silent, MARK_DSCP, tos_dscp(tos));
		bool by_ecn = always_silent(silent, MARK_ECN, tos_ecn(tos));

		if (!silent[tos])
			continue;
		map->cells[tos] = (struct marks_seen){
			.verdict = {by_dscp || !by_ecn ? VERDICT_DROPPED : VERDICT_UNKNOWN,
				    by_ecn || !by_dscp ? VERDICT_DROPPED : VERDICT_UNKNOWN}};
	}
}

static void
write_list(FILE *out, enum mark_field field, uint64_t values)
{
	for (bool first = true; values != 0; first = false) {
		unsigned int value = __builtin_ctzll(values);

		values &= values - 1;
		fprintf(out, "%s%s",
			first         ? ""
			: values == 0 ? " and "
				      : ", ",
			mark_label(field, value).text);
	}
}

/* Returns whether the phrase is plural. */
static bool
write_values(FILE *out, enum mark_field field, uint64_t values)
{
	if (field == MARK_DSCP && __builtin_popcountll(~values) <= FEW) {
		fputs(values == EVERY ? "every DSCP" : "every DSCP but ", out);
		write_list(out, field, ~values);
		return false;
	}
	write_list(out, field, values);
	return __builtin_popcountll(values) > 1;
}

struct outcome {
	enum mark_field field;
	enum verdict verdict;
	uint8_t arrived;
};

static json_t *
sentence(const char *title, struct outcome outcome, uint64_t values, uint64_t beside)
{
	char *text = NULL;
	size_t length;
	FILE *out = open_memstream(&text, &length);

	if (out == NULL)
		return NULL;
	fprintf(out, "%s: ", title);

	bool plural = write_values(out, outcome.field, values);

	if (outcome.verdict == VERDICT_REMARKED ||
	    (outcome.verdict == VERDICT_BLEACHED && outcome.field == MARK_DSCP))
		fprintf(out, " %s as %s", plural ? "arrive" : "arrives",
			mark_label(outcome.field, outcome.arrived).text);
	else
		fprintf(out, " %s %s%s", plural ? "are" : "is", verdict_name(outcome.verdict),
			outcome.verdict == VERDICT_REFUSED ? " by the reflector's policy" : "");
	if (beside != EVERY) {
		fputs(" when sent with ", out);
		write_values(out, !outcome.field, beside);
	}
	fclose(out);

	json_t *string = json_string(text);

	free(text);
	return string;
}

/* The values of the other field beside which this value has the outcome. */
static uint64_t
find_beside(const struct survey_map *map, struct outcome outcome, uint8_t value)
{
	uint64_t matching = 0, known = 0;

	for (unsigned int other = 0; other < values_of(!outcome.field); other++) {
		const struct marks_seen *cell = &map->cells[tos_of(outcome.field, value, other)];
		enum verdict verdict = cell->verdict[outcome.field];

		if (verdict == outcome.verdict &&
		    (verdict != VERDICT_REMARKED ||
		     mark_of(outcome.field, cell->arrived) == outcome.arrived))
			matching |= BIT(other);
		if (verdict != VERDICT_UNKNOWN &&
		    (verdict != VERDICT_DROPPED || verdict == outcome.verdict))
			known |= BIT(other);
	}
	if (matching != 0 && matching == known)
		return EVERY;
	/* A pair that is dropped is told once, under its DSCP. */
	return outcome.field == MARK_ECN && outcome.verdict == VERDICT_DROPPED ? 0 : matching;
}

static void
describe_outcome(const struct survey_map *map, const char *title, struct outcome outcome,
		 json_t *findings)
{
	unsigned int count = values_of(outcome.field);
	uint64_t beside[DSCP_COUNT], told = 0;

	for (unsigned int value = 0; value < count; value++)
		beside[value] = find_beside(map, outcome, value);
	for (unsigned int first = 0; first < count; first++) {
		uint64_t alike = 0;

		if (beside[first] == 0 || (told & BIT(first)))
			continue;
		for (unsigned int value = first; value < count; value++)
			alike |= beside[value] == beside[first] ? BIT(value) : 0;
		told |= alike;
		json_array_append_new(findings, sentence(title, outcome, alike, beside[first]));
	}
}

static void
describe_field(const struct survey_map *map, const char *title, enum mark_field field,
	       json_t *findings)
{
	static const enum verdict plain[] = {VERDICT_BLEACHED, VERDICT_DROPPED, VERDICT_REFUSED};
	const char *name = field == MARK_DSCP ? "DSCP" : "ECN";
	size_t before = json_array_size(findings);
	unsigned int known = 0;

	for (size_t i = 0; i < sizeof(plain) / sizeof(*plain); i++)
		describe_outcome(map, title, (struct outcome){field, plain[i], 0}, findings);
	for (unsigned int arrived = 1; arrived < values_of(field); arrived++)
		describe_outcome(map, title, (struct outcome){field, VERDICT_REMARKED, arrived},
				 findings);
	for (unsigned int tos = 0; tos < TOS_COUNT; tos++)
		known += map->cells[tos].verdict[field] != VERDICT_UNKNOWN ||
			 map->cells[tos].verdict[!field] == VERDICT_DROPPED;
	if (known < TOS_COUNT)
		json_array_append_new(findings,
				      json_sprintf("%s: %s is unknown%s", title, name,
						   known > 0 ? " for some code points" : ""));
	else if (json_array_size(findings) == before)
		json_array_append_new(findings,
				      json_sprintf("%s: every %s value is preserved", title, name));
}

void
survey_map_describe(const struct survey_map *map, const char *title, json_t *findings)
{
	describe_field(map, title, MARK_ECN, findings);
	describe_field(map, title, MARK_DSCP, findings);
}

json_t *
survey_map_json(const struct survey_map *map)
{
	json_t *cells = json_array();

	for (unsigned int tos = 0; tos < TOS_COUNT; tos++) {
		const struct marks_seen *cell = &map->cells[tos];
		json_t *object = json_object();

		for (int field = 0; field < MARK_FIELDS; field++)
			json_put(object, mark_field_name(field),
				 json_pack("{si ss so}", "sent", mark_of(field, tos), "verdict",
					   verdict_name(cell->verdict[field]), "arrived",
					   verdict_was_seen(cell->verdict[field])
						   ? json_integer(mark_of(field, cell->arrived))
						   : json_null()));
		json_array_append_new(cells, object);
	}
	return cells;
}
