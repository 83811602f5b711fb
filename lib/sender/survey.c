/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The probes of a survey. Each TOS value is tried in one direction while the other direction
 * carries a mark that is known to pass, so silence has a direction. A control probe carries that
 * mark both ways. After each batch of rounds, the replies decide whether another is needed.
 */
#include "base/json.h"
#include "sender/diagnosis.h"
#include "sender/survey_report.h"

#define BATCH_ROUNDS 8
#define INTERMITTENT_ROUNDS 24
#define OPENING_TRIES 12
#define OPENING_GAP (500 * NS_PER_MS)

/* A round has these slots for each direction. Those from TOS_COUNT up are control probes. */
#define SLOTS (TOS_COUNT + SURVEY_CONTROLS)
#define ROUND_SLOTS (DIRECTIONS * SLOTS)
#define OPENING_TAG UINT16_MAX

_Static_assert(OPENING_TAG > SURVEY_MAX_ROUNDS * ROUND_SLOTS, "a tag holds a round and a slot");

struct survey {
	struct survey_map maps[DIRECTIONS];
	uint8_t carrier[DIRECTIONS];
	bool is_stamp;
	bool alive;
	bool directed;   /* the reflector sets the reply's marks as we ask */
	bool unreadable; /* its Class of Service TLV has another layout */
	unsigned int opening_tries;
	unsigned int round;
	unsigned int left; /* the slots of `order` that this round has yet to send */
	uint16_t order[ROUND_SLOTS];
	unsigned int batch_sent;
	unsigned int batch_answered;
	uint64_t seed;
	int64_t timeout;
	int64_t slowest;
	int64_t sent_at;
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
	survey->seed = config->seed;
}

static int
directions_tried(const struct survey *survey)
{
	return survey->directed ? DIRECTIONS : 1;
}

/* Returns the fewest replies to any value that drew one, or 0. */
static unsigned int
fewest_replies(const struct survey *survey)
{
	unsigned int fewest = 0;

	for (int direction = 0; direction < directions_tried(survey); direction++) {
		for (unsigned int tos = 0; tos < TOS_COUNT; tos++) {
			unsigned int replies =
				__builtin_popcountll(survey->maps[direction].cells[tos].answered);

			if (replies > 0 && (fewest == 0 || replies < fewest))
				fewest = replies;
		}
	}
	return fewest;
}

static bool
needs_more_rounds(const struct survey *survey)
{
	for (int direction = 0; direction < directions_tried(survey); direction++) {
		const struct survey_map *map = &survey->maps[direction];
		struct survey_losses losses = survey_map_losses(map);

		if (losses.open > 0 || (map->rounds < INTERMITTENT_ROUNDS &&
					(losses.suspect || survey_map_varies(map))))
			return true;
	}
	return fewest_replies(survey) < SURVEY_ENOUGH_PACKETS;
}

static bool
is_waiting(const struct survey *survey, int64_t now)
{
	return now < survey->sent_at + diagnosis_wait(survey->slowest, survey->timeout);
}

static enum plan
end_batch(struct survey *survey, int64_t now)
{
	if (survey->batch_answered < survey->batch_sent && is_waiting(survey, now))
		return PLAN_WAIT;
	for (int direction = 0; direction < directions_tried(survey); direction++)
		survey->maps[direction].rounds = survey->round;
	if (survey->round == SURVEY_MAX_ROUNDS || survey->batch_answered == 0 ||
	    !needs_more_rounds(survey))
		return PLAN_DONE;
	survey->batch_sent = survey->batch_answered = 0;
	return PLAN_SEND;
}

static enum plan
plan_opening(struct survey *survey, int64_t now, struct sender_probe *probe)
{
	if (survey->opening_tries == OPENING_TRIES)
		return is_waiting(survey, now) ? PLAN_WAIT : PLAN_DONE;
	if (survey->opening_tries > 0 && now < survey->sent_at + MIN(survey->timeout, OPENING_GAP))
		return PLAN_WAIT;
	survey->opening_tries++;
	survey->sent_at = now;
	probe->tag = OPENING_TAG;
	return PLAN_SEND;
}

static enum plan
survey_plan(void *state, int64_t now, struct sender_probe *probe)
{
	struct survey *survey = state;

	if (!survey->alive)
		return plan_opening(survey, now, probe);
	if (survey->left == 0) {
		bool batch_over = survey->round > 0 && survey->round % BATCH_ROUNDS == 0;
		enum plan plan = batch_over ? end_batch(survey, now) : PLAN_SEND;

		if (plan != PLAN_SEND)
			return plan;
		survey->left = directions_tried(survey) * SLOTS;
		for (unsigned int slot = 0; slot < survey->left; slot++)
			survey->order[slot] = slot;
		sampling_shuffle(&survey->seed, survey->order, survey->left);
	}

	unsigned int slot = survey->order[--survey->left];
	uint8_t tos[DIRECTIONS] = {survey->carrier[FORWARD], survey->carrier[REVERSE]};

	if (slot % SLOTS < TOS_COUNT)
		tos[slot / SLOTS] = slot % SLOTS;
	probe->tos = tos[FORWARD];
	probe->reply_tos = tos[REVERSE];
	probe->tag = survey->round * ROUND_SLOTS + slot;
	survey->sent_at = now;
	survey->batch_sent++;
	survey->round += survey->left == 0;
	return PLAN_SEND;
}

static void
take_opening(struct survey *survey, const struct sender_reply *reply)
{
	const struct marks_seen *reverse = &reply->marks[REVERSE];

	if (survey->alive)
		return;
	survey->alive = true;
	survey->directed = survey->is_stamp && reverse->verdict[MARK_DSCP] != VERDICT_UNKNOWN;
	/* Ask for what policy gives, or each reply would fall back on the DSCP under test. */
	if (reverse->verdict[MARK_DSCP] == VERDICT_REFUSED)
		survey->carrier[REVERSE] = tos_make(tos_dscp(reverse->arrived), ECN_NOT_ECT);
}

/* The marks that were read before the odd layout showed itself are just as doubtful. */
static void
forget_marks(struct survey *survey)
{
	survey->unreadable = true;
	survey->directed = false;
	survey->maps[REVERSE] = (struct survey_map){0};
	for (unsigned int tos = 0; tos < TOS_COUNT; tos++) {
		struct survey_cell *cell = &survey->maps[FORWARD].cells[tos];

		*cell = (struct survey_cell){.answered = cell->answered};
	}
}

static void
survey_reply(void *state, int64_t now, const struct sender_reply *reply)
{
	static const struct marks_seen unknown;
	struct survey *survey = state;
	unsigned int round = reply->probe.tag / ROUND_SLOTS, slot = reply->probe.tag % SLOTS;
	int direction = reply->probe.tag % ROUND_SLOTS / SLOTS;

	(void)now;
	survey->slowest = MAX(survey->slowest, MAX(reply->rtt + reply->residence, 1));
	if (reply->probe.tag == OPENING_TAG)
		take_opening(survey, reply);
	if (round >= SURVEY_MAX_ROUNDS)
		return;
	survey->batch_answered++;
	if (reply->notes & NOTE_BIT(NOTE_COS_LAYOUT) && reply->probe.tos > 1 && !survey->unreadable)
		forget_marks(survey);
	if (direction >= directions_tried(survey))
		return;
	if (slot >= TOS_COUNT)
		survey->maps[direction].controls_answered[round]++;
	else
		survey_map_add(&survey->maps[direction], slot, round,
			       survey->unreadable ? &unknown : &reply->marks[direction]);
}

static void
count_verdicts(const struct survey_cell *cell, uint8_t tos, enum mark_field field, uint64_t *counts)
{
	for (unsigned int arrived = 0; arrived < survey_values(field); arrived++)
		counts[mark_judge(field, tos, survey_tos(field, arrived, 0))] +=
			cell->arrived[field][arrived];
	counts[VERDICT_REFUSED] += cell->refused[field];
	counts[VERDICT_UNKNOWN] +=
		__builtin_popcountll(cell->answered) - cell->seen[field] - cell->refused[field];
}

/* Only the packets under test count, and not those that carried the plain mark for them. */
static void
survey_amend(const void *state, struct sender_results *results)
{
	const struct survey *survey = state;

	for (int direction = 0; direction < DIRECTIONS; direction++) {
		const struct survey_map *map = &survey->maps[direction];
		struct survey_losses losses = survey_map_losses(map);
		struct direction_results *into = &results->directions[direction];

		memset(into->verdicts, 0, sizeof(into->verdicts));
		for (unsigned int tos = 0; tos < TOS_COUNT; tos++) {
			for (int field = 0; field < MARK_FIELDS; field++) {
				count_verdicts(&map->cells[tos], tos, field, into->verdicts[field]);
				if (survey->directed && losses.dropped[tos][field])
					into->verdicts[field][VERDICT_DROPPED] += map->rounds;
			}
		}
	}
}

/* Every value must have drawn a reply or be shown to be dropped, and some verdict be known. */
static bool
survey_concluded(const void *state)
{
	const struct survey *survey = state;
	bool known = false;

	for (int direction = 0; direction < directions_tried(survey); direction++) {
		const struct survey_map *map = &survey->maps[direction];

		if (survey_map_losses(map).open > 0)
			return false;
		for (unsigned int tos = 0; tos < TOS_COUNT; tos++)
			known |= map->cells[tos].seen[MARK_DSCP] > 0 ||
				 map->cells[tos].answered == 0;
	}
	return known;
}

static json_t *
survey_json(const void *state)
{
	const struct survey *survey = state;
	unsigned int fewest = fewest_replies(survey);
	json_t *object =
		json_pack("{so s[] s[]}", "packets_per_value",
			  fewest > 0 ? json_integer(fewest) : json_null(), "faults", "findings");

	for (int direction = 0; direction < DIRECTIONS; direction++)
		survey_report(&survey->maps[direction], direction, survey->directed, object);
	if (!survey->alive)
		json_put(object, "findings", json_pack("[s]", "the control probe drew no reply"));
	return object;
}

const struct diagnosis survey_diagnosis = {
	.name = "survey",
	.size = sizeof(struct survey),
	.start = survey_start,
	.plan = survey_plan,
	.reply = survey_reply,
	.amend = survey_amend,
	.concluded = survey_concluded,
	.json = survey_json,
};
