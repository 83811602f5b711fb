/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/survey_report.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/json.h"
#include "sender/survey_faults.h"

/* Past this many code points, "all but" a few reads better than the list. */
#define FEW 8

/* This many code points in a row are written as a range. */
#define LONG_RUN 5

struct report {
	const struct survey_map *map;
	struct survey_losses losses;
	enum direction direction;
	bool directed;
	bool intermittent[TOS_COUNT][MARK_FIELDS]; /* an intermittent fault covers the cell */
	unsigned int told;
	json_t *object;
};

static const char *
field_label(enum mark_field field)
{
	return field == MARK_DSCP ? "DSCP" : "ECN";
}

static void
write_list(FILE *out, enum mark_field field, uint64_t values)
{
	for (bool first = true; values != 0; first = false) {
		unsigned int value = __builtin_ctzll(values), end = value;

		while (end < DSCP_COUNT && (values >> end & 1))
			end++;
		end = end - value < LONG_RUN ? value + 1 : end;
		values = end == DSCP_COUNT ? 0 : values >> end << end;
		if (!first)
			fputs(values == 0 ? " and " : ", ", out);
		if (end > value + 1)
			fprintf(out, "DSCP %u to %u", value, end - 1);
		else
			fputs(mark_label(field, value).text, out);
	}
}

/* Returns whether the phrase is plural. */
static bool
write_values(FILE *out, enum mark_field field, uint64_t values)
{
	if (field == MARK_DSCP && __builtin_popcountll(~values) <= FEW) {
		fputs(values == SURVEY_EVERY ? "every DSCP" : "every DSCP but ", out);
		write_list(out, field, ~values);
		return false;
	}
	write_list(out, field, values);
	return __builtin_popcountll(values) > 1;
}

static bool
spares_no_mark(const struct survey_fault *fault)
{
	return fault->pattern == PATTERN_ANY_MARK || fault->pattern == PATTERN_REMAINDER;
}

static void
write_outcome(FILE *out, const struct survey_fault *fault)
{
	bool plural = false;

	if (spares_no_mark(fault) && __builtin_popcountll(fault->values) > 1)
		fprintf(out, "%s%s", fault->pattern == PATTERN_REMAINDER ? "otherwise, " : "",
			field_label(fault->field));
	else
		plural = write_values(out, fault->field, fault->values);
	if (fault->verdict == VERDICT_REMARKED ||
	    (fault->verdict == VERDICT_BLEACHED && fault->field == MARK_DSCP))
		fprintf(out, " %s as %s", plural ? "arrive" : "arrives",
			mark_label(fault->field, fault->arrived).text);
	else
		fprintf(out, " %s %s%s", plural ? "are" : "is",
			fault->pattern == PATTERN_LOSSY ? "lost" : verdict_name(fault->verdict),
			fault->verdict == VERDICT_REFUSED ? " by the reflector's policy" : "");
	if (fault->beside != SURVEY_EVERY) {
		fputs(" when sent with ", out);
		write_values(out, !fault->field, fault->beside);
	}
}

static bool
is_intermittent(const struct survey_fault *fault)
{
	return fault->pattern != PATTERN_STEADY && fault->share.hits < fault->share.packets;
}

static void
write_frequency(FILE *out, const struct survey_fault *fault)
{
	if (fault->pattern == PATTERN_STEADY)
		return;
	fprintf(out, " in %s", share_format(fault->share).text);
	if (fault->pattern == PATTERN_LOSSY)
		fputs(", more often than other marks", out);
	else if (!is_intermittent(fault))
		return;
	else if (fault->pattern == PATTERN_BY_MARK)
		fputs("; this is intermittent, and depends on the mark", out);
	else if (fault->unsure)
		fputs("; this is intermittent, and too rare to tell whether the mark matters", out);
	else
		fputs("; this is intermittent, with no sign that the mark matters", out);
}

static json_t *
sentence(const char *title, const struct survey_fault *fault)
{
	char *text = NULL;
	size_t length;
	FILE *out = open_memstream(&text, &length);

	if (out == NULL)
		return NULL;
	fprintf(out, "%s: ", title);
	write_outcome(out, fault);
	write_frequency(out, fault);
	fclose(out);

	json_t *string = json_string(text);

	free(text);
	return string;
}

static json_t *
values_json(enum mark_field field, uint64_t values)
{
	json_t *list = json_array();

	for (unsigned int value = 0; value < survey_values(field); value++)
		if (values >> value & 1)
			json_array_append_new(list, json_integer(value));
	return list;
}

static json_t *
fault_json(const char *direction, const struct survey_fault *fault)
{
	return json_pack("{ss ss ss so so so si si sb so}", "direction", direction, "field",
			 mark_field_name(fault->field), "verdict",
			 fault->pattern == PATTERN_LOSSY ? "lost" : verdict_name(fault->verdict),
			 "sent", values_json(fault->field, fault->values), "sent_with",
			 values_json(!fault->field, fault->beside), "arrived",
			 verdict_is_rewrite(fault->verdict) ? json_integer(fault->arrived)
							    : json_null(),
			 "affected", fault->share.hits, "packets", fault->share.packets,
			 "intermittent", is_intermittent(fault), "depends_on_mark",
			 fault->unsure || fault->pattern == PATTERN_STEADY
				 ? json_null()
				 : json_boolean(!spares_no_mark(fault)));
}

static void
add_finding(const struct report *report, json_t *finding)
{
	json_array_append_new(json_get(report->object, "findings"), finding);
}

static void
take_fault(void *context, const struct survey_fault *fault)
{
	struct report *report = context;
	bool either = !report->directed &&
		      (fault->verdict == VERDICT_DROPPED || fault->pattern == PATTERN_LOSSY);
	const char *direction = direction_name(report->direction);

	add_finding(report, sentence(either ? "either direction" : direction, fault));
	json_array_append_new(json_get(report->object, "faults"),
			      fault_json(either ? "either" : direction, fault));
	report->told += !either && fault->pattern != PATTERN_LOSSY;
	if (!is_intermittent(fault) || fault->pattern == PATTERN_LOSSY)
		return;
	for (unsigned int tos = 0; tos < TOS_COUNT; tos++)
		report->intermittent[tos][fault->field] |=
			(fault->values >> mark_of(fault->field, tos) & 1) &&
			(fault->beside >> mark_of(!fault->field, tos) & 1);
}

static bool
is_dropped(const struct report *report, uint8_t tos, enum mark_field field)
{
	return report->directed && report->losses.dropped[tos][field];
}

static void
describe_field(struct report *report, enum mark_field field)
{
	const char *title = direction_name(report->direction);
	unsigned int known = 0;

	report->told = 0;
	survey_faults_find(report->map, &report->losses, field, take_fault, report);
	for (unsigned int tos = 0; tos < TOS_COUNT; tos++) {
		const struct survey_cell *cell = &report->map->cells[tos];

		known += cell->seen[field] > 0 || cell->refused[field] > 0 ||
			 is_dropped(report, tos, field) || is_dropped(report, tos, !field);
	}
	if (known < TOS_COUNT)
		add_finding(report, json_sprintf("%s: %s is unknown%s", title, field_label(field),
						 known > 0 ? " for some code points" : ""));
	else if (report->told == 0)
		add_finding(report, json_sprintf("%s: every %s value is preserved", title,
						 field_label(field)));
}

/* A reflector that cannot read or set a field looks just like a path that always clears it. */
static void
doubt_reflector(const struct report *report, enum mark_field field)
{
	struct share zeros = {0};

	for (unsigned int tos = 0; tos < TOS_COUNT; tos++)
		share_add(&zeros, survey_map_share(report->map, tos, field, 0));
	if (zeros.hits > 0 && zeros.hits == zeros.packets)
		add_finding(report,
			    json_sprintf("%s: no %s value ever arrives, so the cause may be a "
					 "reflector that cannot %s the field",
					 direction_name(report->direction), field_label(field),
					 report->direction == FORWARD ? "read" : "set"));
}

static json_t *
mark_json(const struct report *report, uint8_t tos, enum mark_field field)
{
	const struct survey_cell *cell = &report->map->cells[tos];
	unsigned int sent = mark_of(field, tos), arrived = sent, changed = 0, most = 0;
	enum verdict verdict = VERDICT_UNKNOWN;

	for (unsigned int value = 0; value < survey_values(field); value++) {
		unsigned int hits = survey_map_share(report->map, tos, field, value).hits;

		changed += hits;
		arrived = hits > most ? value : arrived;
		most = MAX(most, hits);
	}
	/* Only congestion marks arrived. */
	if (changed == 0 && cell->arrived[field][sent] == 0)
		arrived = ECN_CE;

	bool intermittent =
		report->intermittent[tos][field] && (changed == 0 || most < cell->seen[field]);

	if (is_dropped(report, tos, field))
		verdict = VERDICT_DROPPED;
	else if (changed > 0)
		verdict = arrived == 0 ? VERDICT_BLEACHED : VERDICT_REMARKED;
	else if (cell->refused[field] > 0)
		verdict = VERDICT_REFUSED;
	/* A cell that an intermittent fault happened to miss is not known to be safe from it. */
	else if (cell->seen[field] > 0 && !intermittent)
		verdict = VERDICT_PRESERVED;

	json_t *mark =
		json_pack("{si ss so}", "sent", sent, "verdict", verdict_name(verdict), "arrived",
			  verdict_was_seen(verdict) ? json_integer(arrived) : json_null());

	if (intermittent)
		json_put(mark, "intermittent",
			 json_pack("{si si}", "affected", changed, "packets", cell->seen[field]));
	return mark;
}

void
survey_report(const struct survey_map *map, enum direction direction, bool directed, json_t *object)
{
	struct report report = {map, survey_map_losses(map), direction, directed, .object = object};
	json_t *cells = json_array();

	describe_field(&report, MARK_ECN);
	describe_field(&report, MARK_DSCP);
	doubt_reflector(&report, MARK_ECN);
	doubt_reflector(&report, MARK_DSCP);
	for (unsigned int tos = 0; tos < TOS_COUNT; tos++)
		json_array_append_new(cells, json_pack("{so so}", "dscp",
						       mark_json(&report, tos, MARK_DSCP), "ecn",
						       mark_json(&report, tos, MARK_ECN)));
	json_put(object, direction_name(direction), cells);
}
