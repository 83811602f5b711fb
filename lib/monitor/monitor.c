/* SPDX-License-Identifier: BSD-3-Clause */
#include "monitor/monitor.h"

#include <math.h>

#include "monitor/delays.h"
#include "monitor/episode.h"
#include "monitor/outage.h"
#include "monitor/totals.h"

/* The delays of the round trip follow those of the directions. */
#define ROUND_TRIP DIRECTIONS
#define SERIES (DIRECTIONS + 1)

/* A probe that comes this much too late shows that we were not measuring. */
#define LONGEST_HICCUP (2 * NS_PER_S)
#define LONGEST_POISSON_GAP 30

/* A probe that is timed as it departs can seem this much later than the next one. */
#define GREATEST_OVERLAP (10 * NS_PER_MS)

#define MOST_DUPLICATES 127

/** What a reply said, kept until its probe's turn comes. */
struct outcome {
	int64_t delay[DIRECTIONS];
	float rtt_excess; /* over the sum of those, where a NIC timed it or they are not known */
	uint8_t verdicts[DIRECTIONS]; /* the DSCP's, and the ECN's in the upper half */
	int8_t hops[DIRECTIONS];
	bool has_rtt : 1;
	bool has_one_way : 1;
	bool synchronised : 1;
	bool after_jump : 1;
	uint8_t congested : DIRECTIONS; /* these two have a bit for each direction */
	uint8_t reordered_in : DIRECTIONS;
	bool reordered : 1;
	uint8_t duplicates : 7;
	uint16_t number; /* the low bits of the reflector's */
	float clock_error;
};

struct monitor {
	const struct sender *sender;
	int64_t length;
	int64_t last_at;    /* of the latest probe; 0 after a pause */
	int64_t counted_to; /* the time up to here is in some interval's `measured` */
	int64_t highest_t2; /* of the latest probe that has been answered, or 0 */
	uint32_t skipped;   /* by the sender, when the last interval closed */
	uint32_t burst;     /* probes lost in a row */
	struct outage outage;
	struct episode episode;
	uint32_t verdicts[DIRECTIONS][MARK_FIELDS][VERDICTS];
	struct delays delays[SERIES];
	struct finding_sink *sink;
	struct finding open; /* its interval has a length while it is open */
	struct totals totals;
	struct outcome outcomes[];
};

static uint64_t
most_samples(const struct sender_config *config, int64_t length)
{
	const double usual = (double)length / (double)config->interval;

	/* A late probe of the interval before may fall into this one, and so may a retransmission.
	 */
	return (uint64_t)(usual + 4 + (config->poisson ? 8 * sqrt(usual) + 8 : 0));
}

size_t
monitor_size(const struct sender_config *config, int64_t length)
{
	return sizeof(struct monitor) + config->window * sizeof(struct outcome) +
	       SERIES * delays_store_size(most_samples(config, length));
}

static void
report(struct monitor *monitor, enum finding_kind kind, int64_t at)
{
	monitor->open.kind = kind;
	monitor->open.at = at;
	monitor->sink->put(monitor->sink, &monitor->open);
}

static void
follow_outage(struct monitor *monitor, struct outage_step step)
{
	struct history_interval *interval = &monitor->open.interval;

	interval->down = MIN(interval->down + step.down, interval->measured);
	monitor->open.edge = step.kind;
	if (step.changed)
		report(monitor, FOUND_EDGE, step.at);
}

static void
close_marks(struct monitor *monitor, enum direction way)
{
	struct history_direction *direction = &monitor->open.interval.directions[way];

	for (int field = 0; field < MARK_FIELDS; field++) {
		uint64_t seen[VERDICTS];

		for (int verdict = 0; verdict < VERDICTS; verdict++)
			seen[verdict] = monitor->verdicts[way][field][verdict];
		direction->verdicts[field] = sender_verdict_of(seen);
		direction->altered[field] = seen[VERDICT_BLEACHED] + seen[VERDICT_REMARKED];
	}
}

static void
close_interval(struct monitor *monitor)
{
	struct history_interval *interval = &monitor->open.interval;
	const uint64_t *counters = sender_counters(monitor->sender);
	const uint32_t skipped = counters[COUNT_SKIPPED_LATE] + counters[COUNT_SKIPPED_WINDOW] +
				 counters[COUNT_SKIPPED_UNSENT];

	if (interval->length == 0)
		return;
	for (int way = 0; way < DIRECTIONS; way++) {
		interval->directions[way].delay = delays_close(&monitor->delays[way]);
		close_marks(monitor, way);
	}
	interval->rtt = delays_close(&monitor->delays[ROUND_TRIP]);
	interval->synchronised &= interval->clock_error != HISTORY_UNKNOWN;
	interval->skipped = skipped - monitor->skipped;
	if (monitor->outage.down)
		interval->down_at = monitor->outage.back_since ?: monitor->counted_to;
	/* The clock may have been stepped back. */
	if (interval->undecided > 0)
		monitor->episode.carried_from =
			MIN(monitor->episode.carried_from ?: interval->start, interval->start);
	report(monitor, FOUND_INTERVAL, interval->start);
	monitor->skipped = skipped;
	interval->length = 0;
	interval->duplicates = 0;
}

/* The time after an interval's last probe is its own, or an outage would spill into the next. */
static void
count_to_end(struct monitor *monitor)
{
	struct history_interval *interval = &monitor->open.interval;
	const int64_t rest = interval->start + interval->length - monitor->counted_to;

	if (interval->length == 0 || monitor->last_at == 0 || rest < 0)
		return;
	interval->measured += rest;
	interval->down += outage_is_silent(&monitor->outage) ? rest : 0;
	monitor->counted_to += rest;
}

static bool
is_open_at(const struct monitor *monitor, int64_t at)
{
	const struct history_interval *interval = &monitor->open.interval;

	return at >= interval->start && at < interval->start + interval->length;
}

static void
open_interval(struct monitor *monitor, int64_t at)
{
	count_to_end(monitor);
	close_interval(monitor);
	monitor->open.interval = (struct history_interval){
		.start = at - at % monitor->length,
		.length = monitor->length,
		.clock_error = HISTORY_UNKNOWN,
		.duplicates = monitor->open.interval.duplicates, /* that came while none was open */
		.synchronised = true,
		.directions = {{.hops = -1}, {.hops = -1}},
	};
	memset(monitor->open.changes.altered_at, 0, sizeof(monitor->open.changes.altered_at));
	memset(monitor->verdicts, 0, sizeof(monitor->verdicts));
}

static void
place_losses(struct monitor *monitor)
{
	struct finding *open = &monitor->open;

	open->placement = episode_end(&monitor->episode, monitor->sender, &open->interval);
	if (open->placement.from != 0)
		report(monitor, FOUND_PLACEMENT, open->placement.from);
}

static void
skip_delays(struct monitor *monitor)
{
	for (int series = 0; series < SERIES; series++)
		delays_skip(&monitor->delays[series]);
}

static void
pause_measuring(struct monitor *monitor)
{
	follow_outage(monitor, outage_pause(&monitor->outage, monitor->counted_to));
	monitor->last_at = 0;
	monitor->burst = 0;
	skip_delays(monitor);
}

/* Returns the longest that the schedule leaves between two probes. */
static double
longest_gap(const struct monitor *monitor)
{
	const struct sender_config *config = sender_configuration(monitor->sender);
	const double usual = (double)config->interval / sender_rate_share(monitor->sender);

	return usual * (config->poisson ? LONGEST_POISSON_GAP : 1) +
	       (double)config->train.count * config->train.interval;
}

/*
 * Moves on to a probe's interval, and counts the time since the probe before as measured. `excused`
 * is how long this turn may have had to wait.
 */
static void
take_turn(struct monitor *monitor, int64_t at, bool answered, int64_t excused)
{
	const int64_t interval = sender_configuration(monitor->sender)->interval;
	const int64_t overdue = at - monitor->last_at - interval - excused - LONGEST_HICCUP;

	if (at < monitor->last_at - GREATEST_OVERLAP || (double)overdue > longest_gap(monitor))
		pause_measuring(monitor);
	at = MAX(at, monitor->last_at);
	if (!is_open_at(monitor, at))
		open_interval(monitor, at);

	const int64_t gap = monitor->last_at == 0 ? 0 : MAX(at - monitor->counted_to, 0);

	monitor->last_at = monitor->counted_to = at;
	monitor->open.interval.measured += gap;
	follow_outage(monitor, outage_take(&monitor->outage, at, gap, interval, answered));
}

static void
record_direction(struct monitor *monitor, enum direction way, const struct outcome *outcome,
		 int64_t at, unsigned int count)
{
	struct history_direction *direction = &monitor->open.interval.directions[way];
	struct interval_changes *changes = &monitor->open.changes;

	for (int field = 0; field < MARK_FIELDS; field++) {
		const enum verdict verdict = outcome->verdicts[way] >> 4 * field & 0xf;

		monitor->verdicts[way][field][verdict] += count;
		if (verdict_is_rewrite(verdict))
			changes->altered_at[way][field] =
				MIN(changes->altered_at[way][field] ?: at, at);
	}
	direction->ce_marks += (outcome->congested >> way & 1) * count;
	direction->reordered += (outcome->reordered_in >> way & 1) * count;
	/* A late reply says nothing of the route as it is now. */
	if (outcome->hops[way] < 0 ||
	    (direction->hops >= 0 && at < monitor->last_at - GREATEST_OVERLAP))
		return;
	if (outcome->hops[way] != direction->hops)
		changes->hops_since[way] = direction->hops < 0 ? monitor->open.interval.start : at;
	direction->hops = outcome->hops[way];
}

static void
record_delay(struct monitor *monitor, int series, bool known, int64_t delay, int64_t rtt)
{
	if (known)
		delays_add(&monitor->delays[series], delay, rtt);
	else
		delays_skip(&monitor->delays[series]);
}

static int64_t
rtt_of(const struct outcome *outcome)
{
	return outcome->delay[FORWARD] + outcome->delay[REVERSE] +
	       (outcome->rtt_excess != 0 ? llroundf(outcome->rtt_excess) : 0);
}

/* Counts all but the delays, for so many probes with this outcome. */
static void
count_outcomes(struct monitor *monitor, const struct outcome *outcome, int64_t at,
	       unsigned int count)
{
	struct history_interval *interval = &monitor->open.interval;

	interval->received += count;
	interval->reordered += outcome->reordered * count;
	interval->duplicates += outcome->duplicates * count;
	for (int way = 0; way < DIRECTIONS; way++)
		record_direction(monitor, way, outcome, at, count);
	if (outcome->has_one_way) {
		interval->clock_error = MAX(interval->clock_error, llroundf(outcome->clock_error));
		interval->synchronised &= outcome->synchronised && !outcome->after_jump;
	}
}

static void
record(struct monitor *monitor, const struct outcome *outcome, int64_t at)
{
	const int64_t rtt = rtt_of(outcome);

	count_outcomes(monitor, outcome, at, 1);
	record_delay(monitor, ROUND_TRIP, outcome->has_rtt, rtt, rtt);
	for (int way = 0; way < DIRECTIONS; way++) {
		if (outcome->after_jump)
			delays_skip(&monitor->delays[way]);
		record_delay(monitor, way, outcome->has_one_way, outcome->delay[way], rtt);
	}
}

static struct outcome *
outcome_of(struct monitor *monitor, uint32_t sequence)
{
	return &monitor->outcomes[sequence & (sender_configuration(monitor->sender)->window - 1)];
}

/* RFC 3357, section 4: a loss period starts with a loss that follows a success. */
static void
record_loss(struct monitor *monitor, uint32_t sequence)
{
	struct history_interval *interval = &monitor->open.interval;
	const bool begins = monitor->burst++ == 0;

	episode_lose(&monitor->episode, monitor->sender, sequence, begins);
	interval->bursts += begins;
	interval->longest_burst = MAX(interval->longest_burst, monitor->burst);
	interval->undecided++;
	skip_delays(monitor);
}

static void
settled(void *context, const struct sender_record *probe, bool answered)
{
	struct monitor *monitor = context;
	const struct outcome *outcome = outcome_of(monitor, probe->sequence);

	take_turn(monitor, probe->utc, answered, 0);
	monitor->open.interval.sent++;
	if (!answered) {
		record_loss(monitor, probe->sequence);
		return;
	}
	monitor->burst = 0;
	record(monitor, outcome, probe->utc);
	if (episode_answer(&monitor->episode, monitor->sender, outcome->number, outcome->reordered))
		place_losses(monitor);
}

static bool
are_alike(const struct outcome *a, const struct outcome *b)
{
	const size_t from = offsetof(struct outcome, verdicts),
		     to = offsetof(struct outcome, number);

	return memcmp((const char *)a + from, (const char *)b + from, to - from) == 0 &&
	       a->clock_error == b->clock_error;
}

/* Takes the probes that follow this one within its interval, and fared as it did. */
static unsigned int
settled_after(void *context, const struct sender_record *probe, const int64_t *utc,
	      unsigned int most)
{
	struct monitor *monitor = context;
	struct history_interval *interval = &monitor->open.interval;
	const struct outcome *model = outcome_of(monitor, probe->sequence);
	const int64_t end =
		MIN(interval->start + interval->length, monitor->last_at + LONGEST_HICCUP);
	const uint32_t mask = sender_configuration(monitor->sender)->window - 1;
	int64_t delays[SERIES][SENDER_MOST_ALIKE], at = monitor->last_at;
	unsigned int count = 0;

	if (monitor->outage.down || monitor->episode.lost > 0 ||
	    monitor->episode.highest != model->number || !model->has_one_way || model->after_jump)
		return 0;
	for (; count < most && utc[count] >= at && utc[count] < end; at = utc[count++]) {
		const struct outcome *outcome =
			&monitor->outcomes[(probe->sequence + count + 1) & mask];

		if (!are_alike(outcome, model))
			break;
		delays[FORWARD][count] = outcome->delay[FORWARD];
		delays[REVERSE][count] = outcome->delay[REVERSE];
		delays[ROUND_TRIP][count] = rtt_of(outcome);
	}
	if (count == 0)
		return 0;
	interval->sent += count;
	interval->measured += at - monitor->counted_to;
	monitor->last_at = monitor->counted_to = at;
	monitor->episode.highest += count;
	count_outcomes(monitor, model, at, count);
	for (int series = 0; series < SERIES; series++)
		delays_add_many(&monitor->delays[series], delays[series], count);
	return count;
}

static struct outcome
read_reply(struct monitor *monitor, const struct sender_reply *reply)
{
	struct outcome outcome = {
		.delay = {reply->rtt},
		.has_rtt = reply->has_rtt,
		.has_one_way = reply->has_one_way,
		.synchronised = reply->synchronised,
		.after_jump = reply->notes & NOTE_BIT(NOTE_CLOCK_JUMP),
		.reordered = reply->reordered,
		.number = (uint16_t)reply->reflector_sequence,
		.clock_error = (float)reply->clock_error,
	};

	for (int way = 0; way < DIRECTIONS; way++) {
		const struct marks_seen *marks = &reply->marks[way];

		outcome.verdicts[way] = marks->verdict[MARK_DSCP] | marks->verdict[MARK_ECN] << 4;
		outcome.congested |= marks->congested << way;
		outcome.hops[way] = (int8_t)reply->hops[way];
	}
	/* The reflector's times cannot be compared across a gap in them, or a step. */
	if (!reply->reordered || outcome.after_jump)
		monitor->highest_t2 = 0;
	if (!reply->has_one_way)
		return outcome;

	const int64_t t2 = reply->probe.utc + reply->delay[FORWARD];

	memcpy(outcome.delay, reply->delay, sizeof(outcome.delay));
	outcome.rtt_excess = (float)(reply->rtt - reply->delay[FORWARD] - reply->delay[REVERSE]);
	/* It was overtaken on the way out if the later probe reached the reflector first. */
	if (!reply->reordered)
		monitor->highest_t2 = t2;
	else if (monitor->highest_t2 != 0 && t2 != monitor->highest_t2)
		outcome.reordered_in = 1 << (t2 > monitor->highest_t2 ? FORWARD : REVERSE);
	return outcome;
}

/* Which of the placed losses a late reply was is not known, so each direction may have one less. */
static void
unplace_loss(struct history_interval *interval)
{
	for (int way = 0; way < DIRECTIONS; way++) {
		struct history_direction *direction = &interval->directions[way];

		if (direction->lost == 0)
			continue;
		direction->lost--;
		direction->bursts = MIN(direction->bursts, direction->lost);
	}
}

/* A late reply is no loss. */
static void
take_late(struct monitor *monitor, const struct sender_reply *reply)
{
	struct history_interval *interval = &monitor->open.interval;
	const struct outcome outcome = read_reply(monitor, reply);
	const bool undecided = episode_recover(&monitor->episode, reply->probe.sequence);

	if (is_open_at(monitor, reply->probe.utc) && interval->received < interval->sent) {
		interval->late++;
		if (undecided && interval->undecided > 0)
			interval->undecided--;
		else
			unplace_loss(interval);
		skip_delays(monitor);
		record(monitor, &outcome, reply->probe.utc);
		skip_delays(monitor);
		interval->bursts = MIN(interval->bursts, interval->sent - interval->received);
		if (interval->received == interval->sent)
			interval->longest_burst = 0;
	} else {
		report(monitor, FOUND_LATE, reply->probe.utc);
	}
	if (undecided && monitor->episode.lost == 0)
		place_losses(monitor);
}

/* A copy waits with its probe, whose interval may not be open yet. */
static void
take_duplicate(struct monitor *monitor, const struct sender_reply *reply)
{
	struct outcome *outcome = outcome_of(monitor, reply->probe.sequence);

	if (!reply->late && reply->probe.train.count > 0 && outcome->duplicates < MOST_DUPLICATES)
		outcome->duplicates++;
	else
		monitor->open.interval.duplicates++;
}

static void
replied(void *context, const struct sender_reply *reply)
{
	struct monitor *monitor = context;

	if (reply->duplicate) {
		take_duplicate(monitor, reply);
		return;
	}
	/* Only a lean sender leaves its totals to us. */
	if (sender_configuration(monitor->sender)->lean)
		totals_add(&monitor->totals, reply);
	if (reply->position == 0 && reply->late)
		take_late(monitor, reply);
	else if (reply->position == 0)
		*outcome_of(monitor, reply->probe.sequence) = read_reply(monitor, reply);
}

static void
replied_alike(void *context, const struct sender_replies *replies)
{
	struct monitor *monitor = context;
	const struct outcome last = read_reply(monitor, &replies->last);
	const uint32_t mask = sender_configuration(monitor->sender)->window - 1;

	for (unsigned int i = 0; i < replies->count; i++) {
		const unsigned int back = replies->count - 1 - i;
		const int64_t forward = replies->delay[FORWARD][i],
			      reverse = replies->delay[REVERSE][i];
		struct outcome *outcome =
			&monitor->outcomes[(replies->last.probe.sequence - back) & mask];

		*outcome = last;
		outcome->delay[FORWARD] = forward;
		outcome->delay[REVERSE] = reverse;
		outcome->rtt_excess = (float)(replies->rtt[i] - forward - reverse);
		outcome->number = last.number - back;
	}
}

struct monitor *
monitor_init(void *memory, struct sender *sender, int64_t length, struct finding_sink *sink,
	     void *owner)
{
	static const struct sender_observer observer = {replied, settled, replied_alike,
							settled_after};
	const struct sender_config *config = sender_configuration(sender);
	const uint64_t most = most_samples(config, length);
	struct monitor *monitor = memory;
	char *stores = (char *)(monitor->outcomes + config->window);

	monitor->sender = sender;
	monitor->length = length;
	monitor->sink = sink;
	monitor->open.owner = owner;
	for (int series = 0; series < SERIES; series++)
		delays_init(&monitor->delays[series], stores + series * delays_store_size(most),
			    most);
	sender_observe(sender, &observer, monitor);
	return monitor;
}

void
monitor_unreachable(struct monitor *monitor, int64_t utc)
{
	const struct sender_config *config = sender_configuration(monitor->sender);

	if (sender_oldest_utc(monitor->sender) != SENDER_NEVER ||
	    llabs(utc - monitor->last_at) < config->interval - config->interval / 8)
		return;
	/* The turns that came while the last probe was timing out were no pause. */
	take_turn(monitor, utc, false, monitor->burst > 0 ? config->timeout : 0);
	skip_delays(monitor);
}

int64_t
monitor_tick(struct monitor *monitor, int64_t utc)
{
	const struct history_interval *interval = &monitor->open.interval;
	const int64_t end = interval->start + interval->length;

	if (interval->length == 0)
		return SENDER_NEVER;
	if (utc < end)
		return end;
	/* Otherwise the sender has an event of its own, when that probe times out. */
	if (sender_oldest_utc(monitor->sender) < end)
		return SENDER_NEVER;
	/* If a probe is overdue, we may have stopped measuring. */
	if ((double)(end - monitor->last_at) <= longest_gap(monitor) + GREATEST_OVERLAP)
		count_to_end(monitor);
	close_interval(monitor);
	return SENDER_NEVER;
}

void
monitor_flush(struct monitor *monitor)
{
	/* No answer will come to place more of these, and a later run's must not. */
	if (monitor->episode.lost > 0)
		place_losses(monitor);
	close_interval(monitor);
	pause_measuring(monitor);
}

void
monitor_totals(const struct monitor *monitor, struct sender_results *results)
{
	memcpy(results->counters, sender_counters(monitor->sender), sizeof(results->counters));
	totals_export(&monitor->totals, results);
}
