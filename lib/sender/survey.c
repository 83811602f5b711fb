/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Each TOS value is tried in one direction while the other direction carries a mark that is known
 * to pass, so silence has a direction. A control probe ends each round: if that too goes
 * unanswered, the round proves nothing.
 */
#include "sender/survey_map.h"

#include "base/json.h"
#include "sender/diagnosis.h"

#define CELLS (DIRECTIONS * TOS_COUNT)
#define CONTROL CELLS

/* At 5 % random loss, one survey in a hundred thousand calls some value dropped. */
#define SILENT_ROUNDS 6
#define MAX_ROUNDS 16
#define MAX_FAILED_CONTROLS 3

struct survey {
	struct survey_map maps[DIRECTIONS];
	bool answered[CELLS];
	uint8_t carrier[DIRECTIONS];
	bool is_stamp;
	bool alive;
	bool directed; /* the reflector sets the reply's marks as we ask */
	bool control_answered;
	unsigned int next; /* cell; CONTROL; or past it, while the round's answers come in */
	unsigned int rounds;
	unsigned int proven_rounds;
	unsigned int failed_controls;
	int64_t timeout;
	int64_t slowest;
	int64_t control_sent_at;
};

static void
survey_start(void *state, const struct sender_config *config, const struct diagnosis_limits *limits)
{
	struct survey *survey = state;

	(void)limits;
	survey->carrier[FORWARD] = config->tos;
	survey->carrier[REVERSE] = config->reply_tos;
	survey->is_stamp = config->format == SENDER_STAMP;
	survey->timeout = config->timeout;
	survey->next = CONTROL;
}

static unsigned int
first_open(const struct survey *survey, unsigned int cell)
{
	unsigned int end = survey->directed ? CELLS : TOS_COUNT;

	while (cell < end && survey->answered[cell])
		cell++;
	return cell < end && survey->alive ? cell : CONTROL;
}

static enum plan
end_round(struct survey *survey, int64_t now)
{
	bool opening = survey->rounds == 0;

	if (survey->alive && first_open(survey, 0) == CONTROL)
		return PLAN_DONE;
	if (!(opening && survey->alive) &&
	    now < survey->control_sent_at + diagnosis_wait(survey->slowest, survey->timeout))
		return PLAN_WAIT;
	survey->proven_rounds += survey->control_answered && !opening;
	survey->failed_controls = survey->control_answered ? 0 : survey->failed_controls + 1;
	survey->rounds += survey->alive;
	if (survey->proven_rounds == SILENT_ROUNDS || survey->rounds == MAX_ROUNDS ||
	    survey->failed_controls == MAX_FAILED_CONTROLS)
		return PLAN_DONE;
	survey->next = 0;
	return PLAN_SEND;
}

static enum plan
survey_plan(void *state, int64_t now, struct sender_probe *probe)
{
	struct survey *survey = state;
	enum plan plan = survey->next > CONTROL ? end_round(survey, now) : PLAN_SEND;

	if (plan != PLAN_SEND)
		return plan;

	unsigned int cell = first_open(survey, survey->next);

	survey->next = cell + 1;
	probe->tag = cell;
	probe->tos = cell < TOS_COUNT ? cell : survey->carrier[FORWARD];
	probe->reply_tos =
		cell / TOS_COUNT == REVERSE ? cell % TOS_COUNT : survey->carrier[REVERSE];
	if (cell == CONTROL) {
		survey->control_sent_at = now;
		survey->control_answered = false;
	}
	return PLAN_SEND;
}

static void
take_control(struct survey *survey, const struct sender_reply *reply)
{
	const struct marks_seen *reverse = &reply->marks[REVERSE];

	survey->alive = survey->control_answered = true;
	survey->directed = survey->is_stamp && reverse->verdict[MARK_DSCP] != VERDICT_UNKNOWN;
	/* Ask for what policy gives, or each reply would fall back on the DSCP under test. */
	if (reverse->verdict[MARK_DSCP] == VERDICT_REFUSED)
		survey->carrier[REVERSE] = tos_make(tos_dscp(reverse->arrived), ECN_NOT_ECT);
}

static void
survey_reply(void *state, int64_t now, const struct sender_reply *reply)
{
	struct survey *survey = state;
	unsigned int cell = reply->probe.tag;

	(void)now;
	survey->slowest = MAX(survey->slowest, MAX(reply->rtt + reply->residence, 1));
	if (cell >= CONTROL) {
		take_control(survey, reply);
		return;
	}
	/* The cells that were read before the layout gave itself away are as doubtful. */
	if (reply->notes & NOTE_BIT(NOTE_COS_LAYOUT) && reply->probe.tos > 1) {
		memset(survey->maps, 0, sizeof(survey->maps));
		survey->directed = false;
	}
	survey->maps[cell / TOS_COUNT].cells[cell % TOS_COUNT] = reply->marks[cell / TOS_COUNT];
	/* An RFC 7750 field of zero means something once others have been seen: so ask again. */
	survey->answered[cell] =
		survey->rounds > 1 || !(reply->notes & NOTE_BIT(NOTE_NO_TOS_FIELD));
}

static struct survey_map
conclude(const struct survey *survey, enum direction direction, struct survey_map map)
{
	bool silent[TOS_COUNT];

	for (unsigned int tos = 0; tos < TOS_COUNT; tos++)
		silent[tos] = survey->proven_rounds == SILENT_ROUNDS &&
			      !survey->answered[direction * TOS_COUNT + tos];
	survey_map_drop(&map, silent);
	return map;
}

static struct survey_map
final_map(const struct survey *survey, enum direction direction)
{
	return survey->directed ? conclude(survey, direction, survey->maps[direction])
				: survey->maps[direction];
}

static void
survey_amend(const void *state, struct sender_results *results)
{
	for (int direction = 0; direction < DIRECTIONS; direction++) {
		struct survey_map map = final_map(state, direction);
		struct direction_results *into = &results->directions[direction];

		memset(into->verdicts, 0, sizeof(into->verdicts));
		for (unsigned int tos = 0; tos < TOS_COUNT; tos++)
			for (int field = 0; field < MARK_FIELDS; field++)
				into->verdicts[field][map.cells[tos].verdict[field]]++;
	}
}

/* Without control of the reply's marks, a drop may be on either way. */
static void
describe_undirected_drops(const struct survey *survey, json_t *findings)
{
	json_t *all = json_array(), *finding;
	struct survey_map map;
	size_t i;

	for (unsigned int tos = 0; tos < TOS_COUNT; tos++)
		map.cells[tos] = marks_judge(tos, tos);
	map = conclude(survey, FORWARD, map);
	survey_map_describe(&map, "either direction", all);
	json_array_foreach(all, i, finding)
		if (strstr(json_string_value(finding), verdict_name(VERDICT_DROPPED)) != NULL)
			json_array_append(findings, finding);
	json_decref(all);
}

static json_t *
survey_json(const void *state)
{
	const struct survey *survey = state;
	json_t *object = json_object(), *findings = json_array();

	for (int direction = 0; direction < DIRECTIONS; direction++) {
		struct survey_map map = final_map(survey, direction);

		json_put(object, direction_name(direction), survey_map_json(&map));
		if (survey->alive)
			survey_map_describe(&map, direction_name(direction), findings);
	}
	if (!survey->alive)
		json_array_append_new(findings, json_string("the control probe drew no reply"));
	else if (!survey->directed)
		describe_undirected_drops(survey, findings);
	json_put(object, "findings", findings);
	return object;
}

const struct diagnosis survey_diagnosis = {
	.name = "survey",
	.size = sizeof(struct survey),
	.start = survey_start,
	.plan = survey_plan,
	.reply = survey_reply,
	.amend = survey_amend,
	.json = survey_json,
};
