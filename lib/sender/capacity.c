/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Downstream IP-layer capacity by the load adjustment of RFC 9097, section 8.1. One reply train is
 * one feedback interval. Rates are in bits a second.
 */
#include <stdlib.h>

#include "base/json.h"
#include "sender/diagnosis.h"

#define MEGABIT INT64_C(1000000)
#define TRAIN_TIME (100 * NS_PER_MS)
#define LEAST_TRAIN 8
#define QUIET_TIME (100 * NS_PER_MS)

/* RFC 9097, table 1. */
#define FAST_STEP 10
#define FAST_RETREAT 30
#define LOSS_THRESHOLD 10
#define LOW_DELAY (30 * NS_PER_MS)
#define HIGH_DELAY (90 * NS_PER_MS)
#define CONFIRMING_TRAINS 3
#define GIGABIT_ROW 1000
#define TEN_GIGABIT_ROW 1090

/*
 * The queue drains between trains, so a slight overload shows as a train that arrives stretched
 * long before it shows as delay or loss.
 */
#define DELIVERED_IN_FULL 0.95

/* A train that arrives stretched, whole and with less queueing than this, left that way. */
#define LEAST_QUEUE (TRAIN_TIME / 50)
#define MAX_SLOW_TRAINS 8

#define ENOUGH_SATURATED 9
#define MAX_SILENT_TRAINS 3
#define MAX_TRAINS 512

enum limit {
	LIMIT_TIME, /* the search has not ended */
	LIMIT_PATH,
	LIMIT_REFLECTOR,
	LIMIT_REFLECTOR_SPEED,
	LIMIT_MAX_RATE,
	LIMIT_UNSUPPORTED,
	LIMIT_NO_REPLY,
};

struct train {
	int64_t offered;
	int64_t delivered;
	int64_t delay_range;
	unsigned int asked;
	unsigned int received;
	unsigned int ce_marks;
	bool refused;
	bool saturated;
};

struct capacity {
	struct diagnosis_limits limits;
	int64_t timeout;
	enum limit limit;
	int row;
	int top_row;      /* the highest that neither the user nor the reflector rules out */
	int granted_row;  /* the highest that the reflector has served */
	bool top_refused; /* top_row is the reflector's doing */
	bool confirmed;
	unsigned int congested_run;
	unsigned int silent_run;
	unsigned int slow_run;
	unsigned int saturated;
	uint16_t length;
	bool reflector_mtu;
	bool path_mtu;
	int64_t slowest;
	int64_t least_delay;

	bool waiting;
	uint32_t sequence;
	uint32_t notes;
	int64_t gap;
	int64_t last_queueing;
	int64_t ends_at;
	int64_t arrivals[UINT16_MAX];
	unsigned int count;
	struct train trains[MAX_TRAINS];
};

static int64_t
row_rate(int row)
{
	if (row <= GIGABIT_ROW)
		return row == 0 ? MEGABIT / 2 : row * MEGABIT;
	if (row <= TEN_GIGABIT_ROW)
		return (GIGABIT_ROW + (row - GIGABIT_ROW) * 100) * MEGABIT;
	return (row - TEN_GIGABIT_ROW + 10) * 1000 * MEGABIT;
}

static int
row_below(int64_t rate)
{
	int row = 0;

	while (row_rate(row + 1) <= rate)
		row++;
	return row;
}

static int64_t
packet_bits(const struct capacity *capacity)
{
	return 8 * (capacity->length + capacity->limits.header_length);
}

static void
capacity_start(void *state, const struct sender_config *config,
	       const struct diagnosis_limits *limits)
{
	struct capacity *capacity = state;

	capacity->limits = *limits;
	capacity->timeout = config->timeout;
	capacity->top_row = row_below(limits->max_rate);
	capacity->row = MIN(1, capacity->top_row);
	capacity->granted_row = -1;
	capacity->least_delay = INT64_MAX;
	/* The reflector rounds a length up to a multiple of four. */
	capacity->length = (config->train.length ?: limits->reply_length) & ~3;
}

static void
capacity_reply(void *state, int64_t now, const struct sender_reply *reply)
{
	struct capacity *capacity = state;

	if (!capacity->waiting || reply->probe.sequence != capacity->sequence)
		return;

	struct train *train = &capacity->trains[capacity->count];

	/* The congestion response may have asked for less than we planned. */
	train->asked = reply->probe.train.count;
	capacity->gap = MAX(reply->probe.train.interval, 1);
	if (!(reply->notes & (NOTE_BIT(NOTE_TRAIN_OFF) | NOTE_BIT(NOTE_TRAIN_LIMIT))))
		capacity->length = reply->length & ~3;
	train->offered = packet_bits(capacity) * NS_PER_S / capacity->gap;
	capacity->notes |= reply->notes;
	capacity->arrivals[train->received++] = reply->utc;
	train->ce_marks += reply->marks[REVERSE].congested;
	/* Not the RTT, which has the request's wait in it. The clocks' offset cancels out. */
	if (reply->has_one_way) {
		capacity->least_delay = MIN(capacity->least_delay, reply->delay[REVERSE]);
		capacity->last_queueing = reply->delay[REVERSE] - capacity->least_delay;
		train->delay_range = MAX(train->delay_range, capacity->last_queueing);
	} else {
		capacity->last_queueing =
			LEAST_QUEUE; /* without timestamps, the path gets the doubt */
	}
	if (reply->position == 0) {
		capacity->slowest = MAX(capacity->slowest, MAX(reply->rtt, 1));
		capacity->ends_at = now + train->asked * capacity->gap;
	}
	capacity->ends_at = MAX(capacity->ends_at, now + MAX(QUIET_TIME, 4 * capacity->gap));
	if (train->received >= train->asked || (reply->notes & NOTES_OF_ONE_REPLY))
		capacity->ends_at = now;
}

/* Over the second half only: a shaper passes the head of a train at the speed of its link. */
static int64_t
delivered_rate(const struct capacity *capacity, const struct train *train)
{
	unsigned int last = train->received - 1, first = last / 2;
	int64_t time = capacity->arrivals[last] - capacity->arrivals[first];

	if (time <= 0)
		return 0;
	return MIN((double)(last - first) * (double)packet_bits(capacity) * NS_PER_S / (double)time,
		   (double)train->offered);
}

static void
step_down(struct capacity *capacity, const struct train *train)
{
	int step = 1;

	if (++capacity->congested_run == CONFIRMING_TRAINS && !capacity->confirmed) {
		capacity->confirmed = true;
		/* The retreat makes up for the fast start; what was delivered shows how far. */
		step = MIN(MAX(capacity->row - row_below(train->delivered), 1), FAST_RETREAT);
	}
	capacity->row = MAX(capacity->row - step, 0);
}

static void
step_up(struct capacity *capacity)
{
	int room = capacity->top_row - capacity->row;

	capacity->congested_run = 0;
	if (!capacity->confirmed)
		capacity->saturated = 0;
	if (room == 0)
		capacity->limit = capacity->top_refused ? LIMIT_REFLECTOR : LIMIT_MAX_RATE;
	else if (capacity->confirmed || capacity->row >= GIGABIT_ROW)
		capacity->row++;
	else
		capacity->row += MIN(FAST_STEP, capacity->top_refused ? (room + 1) / 2 : room);
}

static void
judge_load(struct capacity *capacity, struct train *train)
{
	train->delivered = delivered_rate(capacity, train);

	bool stretched = (double)train->delivered < DELIVERED_IN_FULL * (double)train->offered;
	bool left_slowly = stretched && train->received == train->asked &&
			   capacity->last_queueing < LEAST_QUEUE;

	capacity->slow_run = left_slowly ? capacity->slow_run + 1 : 0;
	train->saturated = (stretched && !left_slowly) ||
			   train->asked - train->received > LOSS_THRESHOLD ||
			   train->delay_range > HIGH_DELAY || train->ce_marks > 0;
	capacity->granted_row = MAX(capacity->granted_row, capacity->row);
	if (train->saturated) {
		step_down(capacity, train);
		if (++capacity->saturated >= ENOUGH_SATURATED && capacity->confirmed)
			capacity->limit = LIMIT_PATH;
	} else if (capacity->slow_run == MAX_SLOW_TRAINS) {
		capacity->limit = LIMIT_REFLECTOR_SPEED;
	} else if (!left_slowly && train->delay_range < LOW_DELAY) {
		step_up(capacity);
	}
}

static void
judge_refusal(struct capacity *capacity, struct train *train)
{
	train->refused = true;
	if (capacity->notes & NOTE_BIT(NOTE_TRAIN_OFF)) {
		capacity->limit = LIMIT_UNSUPPORTED;
	} else if (capacity->notes & NOTE_BIT(NOTE_TRAIN_MTU)) {
		capacity->reflector_mtu = true;
	} else if (capacity->row <= capacity->granted_row + 1) {
		capacity->limit = capacity->confirmed ? LIMIT_PATH : LIMIT_REFLECTOR;
	} else {
		capacity->top_refused = true;
		capacity->top_row = capacity->row - 1;
		capacity->row = (capacity->granted_row + capacity->row) / 2;
	}
}

/* Large replies may vanish where small ones pass. Try what IPv6, then IPv4, guarantees. */
static void
judge_silence(struct capacity *capacity)
{
	static const uint16_t safe_packets[] = {1280, 576};

	if (++capacity->silent_run < MAX_SILENT_TRAINS) {
		capacity->row /= 2;
		return;
	}
	for (size_t i = 0; i < ARRAY_SIZE(safe_packets) && capacity->granted_row < 0; i++) {
		if (safe_packets[i] < capacity->length + capacity->limits.header_length) {
			capacity->length = safe_packets[i] - capacity->limits.header_length;
			capacity->path_mtu = true;
			capacity->silent_run = 0;
			return;
		}
	}
	capacity->limit = LIMIT_NO_REPLY;
}

static void
judge(struct capacity *capacity)
{
	struct train *train = &capacity->trains[capacity->count++];

	capacity->waiting = false;
	if (train->received == 0) {
		judge_silence(capacity);
		return;
	}
	capacity->silent_run = 0;
	if (capacity->notes & NOTES_OF_ONE_REPLY)
		judge_refusal(capacity, train);
	else
		judge_load(capacity, train);
}

static enum plan
capacity_plan(void *state, int64_t now, struct sender_probe *probe)
{
	struct capacity *capacity = state;

	if (capacity->waiting && now < capacity->ends_at)
		return PLAN_WAIT;
	if (capacity->waiting)
		judge(capacity);
	if (capacity->limit != LIMIT_TIME || capacity->count == MAX_TRAINS)
		return PLAN_DONE;

	int64_t rate = row_rate(capacity->row);
	int64_t gap = MAX(packet_bits(capacity) * NS_PER_S / rate, 1);

	probe->train = (struct sender_train){
		.count = MIN(MAX(TRAIN_TIME / gap, LEAST_TRAIN), UINT16_MAX),
		.length = capacity->length,
		.interval = gap,
	};
	capacity->trains[capacity->count] =
		(struct train){.offered = rate, .asked = probe->train.count};
	capacity->waiting = true;
	capacity->notes = 0;
	capacity->sequence = probe->sequence;
	capacity->ends_at =
		now + diagnosis_wait(capacity->slowest, MIN(capacity->timeout, NS_PER_S));
	return PLAN_SEND;
}

static int
by_rate(const void *a, const void *b)
{
	return (*(const int64_t *)a > *(const int64_t *)b) -
	       (*(const int64_t *)a < *(const int64_t *)b);
}

/* A full path: the median of the last trains that filled it. Otherwise the best that was seen. */
static int64_t
estimate(const struct capacity *capacity)
{
	int64_t rates[ENOUGH_SATURATED], best = 0;
	size_t count = 0;

	for (unsigned int i = capacity->count; i-- > 0;) {
		const struct train *train = &capacity->trains[i];

		best = MAX(best, train->delivered);
		if (train->saturated && train->delivered > 0 && count < ARRAY_SIZE(rates))
			rates[count++] = train->delivered;
	}
	if (capacity->limit != LIMIT_PATH || count == 0)
		return best;
	qsort(rates, count, sizeof(*rates), by_rate);
	return rates[count / 2];
}

static const struct {
	const char *name;
	const char *text;
} limits[] = {
	[LIMIT_TIME] = {"time", "the search ran out of time"},
	[LIMIT_PATH] = {"path", "the path is the limit"},
	[LIMIT_REFLECTOR] = {"reflector",
			     "the reflector's limit (C flag) ended the search, not the path"},
	[LIMIT_REFLECTOR_SPEED] = {"reflector", "the reflector could send no faster"},
	[LIMIT_MAX_RATE] = {"max-rate", "the path carried the highest rate that we may ask for"},
	[LIMIT_UNSUPPORTED] = {"unsupported", "the reflector sends us no reply trains"},
	[LIMIT_NO_REPLY] = {"no-reply", "requests for trains drew no reply"},
};

static json_t *
findings_json(const struct capacity *capacity, int64_t rate)
{
	unsigned int packet = capacity->length + capacity->limits.header_length;
	const char *why = limits[capacity->limit].text;
	json_t *findings = json_array();

	json_array_append_new(
		findings, rate == 0 ? json_sprintf("downstream: not measured; %s", why)
				    : json_sprintf("downstream: %s%.2f Mbit/s at the IP layer; %s",
						   capacity->limit == LIMIT_PATH ? "" : "at least ",
						   (double)rate / MEGABIT, why));
	if (capacity->reflector_mtu)
		json_array_append_new(
			findings,
			json_sprintf("the reflector's MTU (C flag) holds packets to %u octets",
				     packet));
	else if (capacity->path_mtu && rate > 0)
		json_array_append_new(
			findings,
			json_sprintf(
				"larger replies were lost on the path, so packets are %u octets",
				packet));
	return findings;
}

static json_t *
capacity_json(const void *state)
{
	const struct capacity *capacity = state;
	int64_t rate = estimate(capacity);
	json_t *trains = json_array();

	for (const struct train *train = capacity->trains;
	     train < capacity->trains + capacity->count; train++)
		json_array_append_new(
			trains, json_pack("{sI sI si si si sI sb sb}", "offered_bps",
					  JSON_INT(train->offered), "delivered_bps",
					  JSON_INT(train->delivered), "asked", train->asked,
					  "received", train->received, "ce_marks", train->ce_marks,
					  "delay_range_ns", JSON_INT(train->delay_range), "refused",
					  train->refused, "saturated", train->saturated));
	return json_pack("{sI ss si ss? so so}", "rate_bps", JSON_INT(rate), "limit",
			 limits[capacity->limit].name, "reply_length", capacity->length,
			 "mtu_limit",
			 capacity->reflector_mtu          ? "reflector"
			 : capacity->path_mtu && rate > 0 ? "path"
							  : NULL,
			 "trains", trains, "findings", findings_json(capacity, rate));
}

const struct diagnosis capacity_diagnosis = {
	.name = "capacity",
	.size = sizeof(struct capacity),
	.start = capacity_start,
	.plan = capacity_plan,
	.reply = capacity_reply,
	.json = capacity_json,
};
