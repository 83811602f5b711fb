/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The search for the downstream IP-layer capacity (RFC 9097). Short reply trains climb until one is
 * saturated. That may be jitter, loss or the end of a token bucket, so long trains then overload
 * the path by two different amounts. The path is the limit only if they all deliver one rate.
 * Rates are in bits a second.
 */
#include "sender/capacity_report.h"
#include "sender/diagnosis.h"

#define MEGABIT INT64_C(1000000)
#define LEAST_RATE (MEGABIT / 20)

/* The climb takes the fast steps of RFC 9097, section 8.1, or a quarter if that is more. */
#define FAST_STEP (10 * MEGABIT)

#define SHORT_TIME (100 * NS_PER_MS)
#define SHORT_REPLIES 8
#define LONG_TIME (500 * NS_PER_MS)
#define LONG_REPLIES 80
#define LONGEST_TIME (2 * NS_PER_S)
#define QUIET_TIME (100 * NS_PER_MS)

/* Long trains take turns at these multiples of the rate that was delivered. */
#define HEAVY_LOAD 2.25
#define LIGHT_LOAD 1.5
#define LEAST_LOAD 1.12
#define LEAST_LOAD_RATIO 1.3

/* Slow paths deliver few replies to count, so their two loads must lie further apart. */
#define SLOW_PATH (3 * MEGABIT)
#define SLOW_HEAVY_LOAD 3.5

/* Rates this close count as the same, which ends the search for the reflector's limit. */
#define CLOSE 1.02

/* The congestion response gives back no more than this from one train to the next. */
#define RECOVERY 1.125

#define CEILING_TRAINS 2
#define MAX_CEILING_TRAINS 5
#define MAX_SATURATED_TRAINS 16
#define MAX_MARKED_TRAINS 5
#define MAX_SLOW_TRAINS 3
#define MAX_REFUSALS 3
#define MAX_SILENT_TRAINS 4
#define MAX_OUTAGE_TRAINS 12
#define MAX_TRAINS 512

struct capacity {
	struct diagnosis_limits limits;
	int64_t timeout;
	size_t request_length;
	enum capacity_limit limit;
	uint16_t length;
	bool reflector_mtu;
	bool path_mtu;

	int64_t climb;     /* the rate that short trains have come to */
	int64_t suspected; /* the rate that long trains are testing, or 0 while we climb */
	bool heavy;        /* the next long train has the heavy load */
	int64_t long_time;

	int64_t ceiling; /* the highest rate to ask for */
	enum capacity_limit ceiling_cause;
	int64_t granted; /* the highest rate that the reflector has served */
	int64_t refused; /* the lowest that it has not */
	unsigned int most_replies;
	double share; /* of the planned rate, that the congestion response last allowed */

	/* These count trains, and the runs count those in a row. */
	unsigned int at_ceiling;
	unsigned int saturated;
	unsigned int marked_run;
	unsigned int slow_run;
	unsigned int overflow_run;
	unsigned int refusal_run;
	unsigned int silent_run;

	bool waiting;
	bool asked_ceiling;
	int64_t planned;
	uint32_t sequence;
	uint32_t refusal; /* the notes of a reply that stands in for the train */
	uint16_t refusal_length;
	int64_t gap;
	int64_t quiet;
	int64_t ends_at;
	int64_t slowest;
	int64_t least_delay;
	uint32_t first_number;
	struct range numbers; /* the reflector's, less the first to arrive */
	struct range residences;
	int64_t arrivals[UINT16_MAX];
	unsigned int count;
	struct capacity_train trains[MAX_TRAINS];
};

static int64_t
scale(int64_t value, double factor)
{
	return (int64_t)((double)value * factor);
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
	capacity->request_length = sender_config_max_length(config);
	capacity->climb = MEGABIT;
	capacity->ceiling = MAX(MIN(limits->max_rate, (uint64_t)INT64_MAX / 4), 1);
	capacity->ceiling_cause = LIMIT_MAX_RATE;
	capacity->refused = capacity->least_delay = INT64_MAX;
	capacity->most_replies = UINT16_MAX;
	capacity->share = 1;
	capacity->long_time = LONG_TIME;
	/* The reflector rounds a length up to a multiple of four. */
	capacity->length = (config->train.length ?: limits->reply_length) & ~3;
}

static void
lower_ceiling(struct capacity *capacity, int64_t rate, enum capacity_limit cause)
{
	if (rate > 0 && rate < capacity->ceiling) {
		capacity->ceiling = rate;
		capacity->ceiling_cause = cause;
	}
}

/* Either end may be slower than the path. One slow train may be a passing stall. */
static void
watch_both_ends(struct capacity *capacity, const struct capacity_train *train)
{
	bool slow = train->sent < scale(train->offered, 0.9);

	capacity->slow_run = slow ? capacity->slow_run + 1 : 0;
	capacity->overflow_run = train->overflowed ? capacity->overflow_run + 1 : 0;
	if (capacity->slow_run >= MAX_SLOW_TRAINS)
		lower_ceiling(capacity, MAX(train->sent, MAX(train[-1].sent, train[-2].sent)),
			      LIMIT_REFLECTOR_SPEED);
	if (capacity->overflow_run >= MAX_SLOW_TRAINS)
		capacity->limit = LIMIT_HOST;
}

static void
resume_climb(struct capacity *capacity, const struct capacity_train *train)
{
	int64_t from = MAX(capacity->climb, train->offered);

	capacity->suspected = 0;
	capacity->heavy = false;
	capacity->climb = MIN(from + MAX(FAST_STEP, from / 4), capacity->ceiling);
}

static void
judge_long(struct capacity *capacity, const struct capacity_train *train)
{
	int64_t plateau = capacity_plateau(capacity->trains, capacity->count);
	bool no_room =
		capacity->asked_ceiling && scale(train->delivered, LIGHT_LOAD) > capacity->ceiling;
	bool fell = capacity->saturated > 0 && train->delivered < scale(capacity->suspected, 0.8);

	/* A longer train outlasts a deeper bucket, and evens out more jitter. */
	if (train->saturated ? !train->steady || fell : capacity->saturated > 0 || no_room)
		capacity->long_time = MIN(2 * capacity->long_time, LONGEST_TIME);
	capacity->saturated += train->saturated;
	capacity->at_ceiling += no_room;
	if (plateau > 0)
		capacity->limit = LIMIT_PATH;
	else if (no_room &&
		 capacity->at_ceiling >= (train->saturated ? MAX_CEILING_TRAINS : CEILING_TRAINS))
		capacity->limit = capacity->ceiling_cause;
	else if (capacity->saturated == MAX_SATURATED_TRAINS)
		capacity->limit =
			train->asked >= capacity->most_replies ? LIMIT_REFLECTOR : LIMIT_UNSTEADY;
	if (train->saturated) {
		capacity->suspected = train->delivered;
		capacity->heavy = !capacity->heavy || !train->steady;
	} else if (!capacity->heavy && !capacity->asked_ceiling) {
		/* A bucket may have carried the light load. */
		capacity->heavy = true;
	} else {
		resume_climb(capacity, train);
	}
}

static void
judge_load(struct capacity *capacity, struct capacity_train *train)
{
	bool marked = train->ce_marks > 0;

	capacity_train_measure(train, capacity->arrivals, packet_bits(capacity));
	capacity->refusal_run = 0;
	capacity->granted = MAX(capacity->granted, train->offered);
	capacity->marked_run = marked ? capacity->marked_run + 1 : 0;
	watch_both_ends(capacity, train);
	if (train->delivered == 0)
		return;
	if (train->sustained)
		judge_long(capacity, train);
	else if (capacity->suspected == 0 && train->saturated)
		capacity->suspected = train->delivered;
	else if (capacity->suspected == 0 && scale(train->offered, 1.5) > capacity->climb)
		resume_climb(capacity, train);
	if (capacity->marked_run == MAX_MARKED_TRAINS && capacity->limit == LIMIT_TIME)
		capacity->limit = LIMIT_CONGESTION;
}

static void
judge_refusal(struct capacity *capacity, struct capacity_train *train)
{
	train->refused = true;
	if (capacity->refusal & NOTE_BIT(NOTE_TRAIN_OFF)) {
		/* A reflector that does grant trains also answers so to a doubled request. */
		if (capacity->granted == 0 || ++capacity->refusal_run == MAX_REFUSALS)
			capacity->limit = LIMIT_UNSUPPORTED;
	} else if (capacity->refusal_length < capacity->length &&
		   capacity->refusal_length > capacity->request_length) {
		/* A reply no longer than its request was cut by a limit on volume instead. */
		capacity->reflector_mtu = true;
		capacity->length = capacity->refusal_length & ~3;
	} else if (train->offered > scale(capacity->granted, 1.001)) {
		capacity->refused = MIN(capacity->refused, train->offered);
		if (capacity->refused < LEAST_RATE)
			capacity->limit = LIMIT_REFLECTOR;
	} else if (train->sustained && train->asked > 2 * SHORT_REPLIES) {
		/* This rate has been granted before, so the volume was too much. */
		capacity->most_replies = train->asked * 2 / 3;
	} else if (++capacity->refusal_run == MAX_REFUSALS) {
		capacity->limit = LIMIT_REFLECTOR;
	}
}

/* Large replies may vanish where small ones pass. Try what IPv6, then IPv4, guarantees. */
static void
judge_silence(struct capacity *capacity)
{
	static const uint16_t safe_packets[] = {1280, 576};

	if (++capacity->silent_run <
	    (capacity->granted > 0 ? MAX_OUTAGE_TRAINS : MAX_SILENT_TRAINS))
		return;
	for (size_t i = 0; i < ARRAY_SIZE(safe_packets) && capacity->granted == 0; i++) {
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
	struct capacity_train *train = &capacity->trains[capacity->count++];

	capacity->waiting = false;
	if (train->received == 0) {
		judge_silence(capacity);
		return;
	}
	capacity->silent_run = 0;
	if (capacity->refusal != 0)
		judge_refusal(capacity, train);
	else
		judge_load(capacity, train);
	if (capacity->refused <= scale(capacity->granted, CLOSE))
		lower_ceiling(capacity, capacity->granted, LIMIT_REFLECTOR);
}

static void
take_first_reply(struct capacity *capacity, int64_t now, const struct sender_reply *reply)
{
	struct capacity_train *train = &capacity->trains[capacity->count];
	int64_t gap = MAX(reply->probe.train.interval, 1);

	/* The congestion response may have asked for less than we planned. */
	capacity->share = MIN((double)capacity->gap / (double)gap, 1);
	capacity->refusal = reply->notes & NOTES_OF_ONE_REPLY;
	capacity->refusal_length = reply->length;
	capacity->first_number = reply->reflector_sequence;
	capacity->numbers = capacity->residences = (struct range){0};
	/* Under CE a lone reply is shortened too, which must not outlast the congestion. */
	if (capacity->refusal == 0 && reply->probe.train.count > 1)
		capacity->length = reply->length & ~3;
	train->asked = MAX(reply->probe.train.count, 1);
	train->offered = MAX(packet_bits(capacity) * NS_PER_S / gap, 1);
	train->duration = (train->asked - 1) * gap;
	train->ce_marks = reply->marks[FORWARD].congested;
	capacity->asked_ceiling &= scale(train->offered, CLOSE) >= capacity->planned;
	capacity->slowest = MAX(capacity->slowest, MAX(reply->rtt, 1));
	capacity->quiet = MAX(QUIET_TIME, 4 * gap);
	capacity->ends_at = now + train->duration + 2 * QUIET_TIME;
}

static void
capacity_reply(void *state, int64_t now, const struct sender_reply *reply)
{
	struct capacity *capacity = state;

	if (!capacity->waiting || reply->probe.sequence != capacity->sequence)
		return;

	struct capacity_train *train = &capacity->trains[capacity->count];

	if (train->received == 0) {
		take_first_reply(capacity, now, reply);
	} else {
		int64_t gap = reply->utc - capacity->arrivals[train->received - 1];

		capacity->quiet = MAX(capacity->quiet, MIN(3 * gap, NS_PER_S));
	}
	capacity->arrivals[train->received++] = reply->utc;
	train->ce_marks += reply->marks[REVERSE].congested;
	/*
	 * The RTT has the request's wait in it, so this uses one way. The clocks' offset cancels.
	 */
	if (reply->has_one_way) {
		capacity->least_delay = MIN(capacity->least_delay, reply->delay[REVERSE]);
		train->delay_range =
			MAX(train->delay_range, reply->delay[REVERSE] - capacity->least_delay);
		range_add(&capacity->residences, reply->residence);
		train->send_time = capacity->residences.max - capacity->residences.min;
	}
	range_add(&capacity->numbers,
		  (int32_t)(reply->reflector_sequence - capacity->first_number));
	train->numbered = capacity->numbers.max - capacity->numbers.min;
	capacity->ends_at = MAX(capacity->ends_at, now + capacity->quiet);
	if (train->received == train->asked || capacity->refusal != 0)
		judge(capacity);
}

static void
capacity_overflow(void *state)
{
	struct capacity *capacity = state;

	if (capacity->waiting)
		capacity->trains[capacity->count].overflowed = true;
}

/* Returns the rate of the next train, and whether it is a long one. */
static int64_t
choose_rate(const struct capacity *capacity, bool *sustained)
{
	int64_t rate = capacity->climb;

	if (capacity->suspected > 0) {
		double most = (double)capacity->ceiling / (double)capacity->suspected;
		double load = MAX(MIN(LIGHT_LOAD, most / LEAST_LOAD_RATIO), LEAST_LOAD);

		if (capacity->heavy)
			load = capacity->suspected < SLOW_PATH ? SLOW_HEAVY_LOAD : HEAVY_LOAD;
		rate = scale(capacity->suspected, load);
	}
	rate = MIN(rate, capacity->ceiling);
	*sustained = capacity->suspected > 0 || rate == capacity->ceiling;
	if (rate <= capacity->granted)
		return rate;
	if (rate >= capacity->refused) {
		*sustained = false;
		return (capacity->granted + capacity->refused) / 2;
	}
	if (*sustained &&
	    rate < scale(capacity->granted, capacity->share < 1 ? RECOVERY * CLOSE : CLOSE))
		return capacity->granted;
	/*
	 * A short train tries each new rate first, so that a refusal has only one cause. On a path
	 * that marks, it would cost another halving.
	 */
	*sustained &= capacity->share < 1 && capacity->refused == INT64_MAX;
	return rate;
}

/*
 * After a CE mark the congestion response halves the next train, which is then a short one that
 * asks for no more than the last. Only an unmarked train lets the search rise again.
 */
static int64_t
allow_for_congestion(const struct capacity *capacity, int64_t rate, bool *sustained)
{
	int64_t asked = scale(rate, 1 / MIN(capacity->share * RECOVERY, 1));
	int64_t most = scale(rate, 1 / capacity->share);

	if (capacity->marked_run > 0)
		most = packet_bits(capacity) * NS_PER_S / capacity->gap;
	most = MIN((uint64_t)most, capacity->limits.max_rate);
	*sustained &= capacity->marked_run == 0;
	if (capacity->share < 1)
		*sustained &= capacity->suspected > 0 &&
			      scale(most, capacity->share) > scale(capacity->suspected, LEAST_LOAD);
	return MAX(MIN(asked, most), 1);
}

static unsigned int
choose_count(const struct capacity *capacity, bool sustained)
{
	/* A bucket refills between two trains, and the next must empty it in its first part. */
	int64_t refill = capacity->slowest + QUIET_TIME;
	int64_t rate = capacity->suspected ?: capacity->planned;
	int64_t time = MAX(MAX(capacity->long_time, 5 * refill),
			   LONG_REPLIES * packet_bits(capacity) * NS_PER_S / MAX(rate, 1));
	int64_t count = (sustained ? MIN(time, LONGEST_TIME) : SHORT_TIME) / capacity->gap;
	int64_t most = scale(capacity->most_replies, 1 / MIN(capacity->share * RECOVERY, 1));

	count = MAX(count, scale(SHORT_REPLIES, 1 / capacity->share));
	return MIN(count, MIN(most, UINT16_MAX));
}

static enum plan
capacity_plan(void *state, int64_t now, struct sender_probe *probe)
{
	struct capacity *capacity = state;
	bool sustained;

	if (capacity->waiting && now < capacity->ends_at)
		return PLAN_WAIT;
	if (capacity->waiting)
		judge(capacity);
	if (capacity->limit != LIMIT_TIME || capacity->count == MAX_TRAINS)
		return PLAN_DONE;
	capacity->planned = choose_rate(capacity, &sustained);
	capacity->asked_ceiling = scale(capacity->planned, CLOSE) >= capacity->ceiling;

	int64_t rate = allow_for_congestion(capacity, capacity->planned, &sustained);

	capacity->gap = MIN((packet_bits(capacity) * NS_PER_S + rate - 1) / rate, UINT32_MAX);
	probe->train = (struct sender_train){
		.count = choose_count(capacity, sustained),
		.length = capacity->length,
		.interval = capacity->gap,
	};
	capacity->trains[capacity->count] = (struct capacity_train){
		.offered = rate, .asked = probe->train.count, .sustained = sustained};
	capacity->waiting = true;
	capacity->sequence = probe->sequence;
	capacity->ends_at =
		now + diagnosis_wait(capacity->slowest, MIN(capacity->timeout, NS_PER_S));
	return PLAN_SEND;
}

static bool
capacity_concluded(const void *state)
{
	const struct capacity *capacity = state;

	return capacity_best_train(capacity->trains, capacity->count) != NULL;
}

static json_t *
capacity_json(const void *state)
{
	const struct capacity *capacity = state;

	return capacity_report(&(struct capacity_outcome){
		.limit = capacity->limit,
		.reply_length = capacity->length,
		.header_length = capacity->limits.header_length,
		.reflector_mtu = capacity->reflector_mtu,
		.path_mtu = capacity->path_mtu,
		.trains = capacity->trains,
		.count = capacity->count,
	});
}

const struct diagnosis capacity_diagnosis = {
	.name = "capacity",
	.size = sizeof(struct capacity),
	.start = capacity_start,
	.plan = capacity_plan,
	.reply = capacity_reply,
	.overflow = capacity_overflow,
	.concluded = capacity_concluded,
	.json = capacity_json,
};
