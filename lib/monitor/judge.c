/* SPDX-License-Identifier: BSD-3-Clause */
#include "monitor/judge.h"

#include <stdio.h>

#include "history/words.h"

/* A fault is over after so many intervals without it. One that comes and goes is then one event. */
#define CALM_INTERVALS 3

/* Tells whether a part is more than a share of the whole. */
static bool
exceeds(int64_t part, int64_t whole, uint32_t share)
{
	return (__int128)part * SLA_WHOLE > (__int128)whole * share;
}

void
sla_judge(const struct sla_limits *limits, struct history_interval *interval)
{
	const struct history_delay *rtt = &interval->rtt;
	const bool timed = rtt->samples > 0 && rtt->p99 != HISTORY_UNKNOWN;
	/* A site that is down keeps no promise about its delay or its loss. */
	const bool dark = interval->down > 0 && interval->received == 0;
	bool seen = false, altered = false;

	for (int way = 0; way < DIRECTIONS; way++) {
		for (int field = 0; field < MARK_FIELDS; field++) {
			seen |= verdict_was_seen(interval->directions[way].verdicts[field]);
			altered |= verdict_blames_path(interval->directions[way].verdicts[field]);
		}
	}

	const struct {
		bool known;
		bool broken;
	} findings[HISTORY_LIMITS] = {
		[LIMIT_RTT] = {timed || dark, dark || (timed && rtt->p99 > limits->rtt)},
		[LIMIT_VARIATION] = {timed, timed && rtt->p99 - rtt->min > limits->variation},
		[LIMIT_LOSS] = {interval->sent > 0 || dark,
				(dark && limits->loss < SLA_WHOLE) ||
					exceeds(interval->sent - interval->received, interval->sent,
						limits->loss)},
		[LIMIT_AVAILABILITY] = {interval->measured > 0,
					exceeds(interval->down, interval->measured,
						SLA_WHOLE - limits->availability)},
		[LIMIT_MARKS] = {seen, altered},
	};

	interval->sla = SLA_NONE;
	interval->broken = 0;
	for (int limit = 0; limit < HISTORY_LIMITS; limit++) {
		if (limits->given >> limit & 1 && findings[limit].known) {
			interval->broken |= findings[limit].broken << limit;
			interval->sla = interval->broken != 0 ? SLA_BROKEN : SLA_MET;
		}
	}
}

void
sla_excuse(const struct sla_limits *limits, struct history_interval *interval, uint64_t own_drops)
{
	struct history_direction *reverse = &interval->directions[REVERSE];
	const uint32_t lost = interval->sent - interval->received;
	const uint32_t ours = MIN(own_drops, lost - MIN(interval->directions[FORWARD].lost, lost));

	reverse->lost -= MIN(reverse->lost, ours);
	reverse->bursts = MIN(reverse->bursts, reverse->lost);
	if (!(interval->broken >> LIMIT_LOSS & 1) || ours == 0 || interval->down > 0 ||
	    exceeds(lost - ours, interval->sent, limits->loss))
		return;
	interval->broken &= ~(1 << LIMIT_LOSS);
	interval->sla = interval->broken != 0 ? SLA_BROKEN : SLA_NONE;
}

/* Counts a good interval. Returns when the calm began if it has now lasted, or else 0. */
static int64_t
calm_down(struct calming *calming, const struct history_interval *interval)
{
	if (calming->intervals++ == 0)
		calming->since_s = interval->start / NS_PER_S;
	if (calming->intervals < CALM_INTERVALS)
		return 0;
	calming->intervals = 0;
	return calming->since_s * NS_PER_S;
}

static bool
follow_sla(struct judge *judge, const struct history_interval *interval,
	   struct history_event *event)
{
	*event = (struct history_event){interval->start, HISTORY_SLA_BROKEN, ""};
	if (interval->sla == SLA_MET && judge->broken) {
		*event = (struct history_event){calm_down(&judge->sla, interval), HISTORY_SLA_MET,
						""};
		judge->broken = event->at == 0;
		return !judge->broken;
	}
	if (interval->sla != SLA_BROKEN)
		return false;
	judge->sla.intervals = 0;
	if (judge->broken)
		return false;
	judge->broken = true;
	for (int limit = 0, used = 0; limit < HISTORY_LIMITS; limit++)
		if (interval->broken >> limit & 1)
			used += snprintf(event->detail + used, sizeof(event->detail) - used, "%s%s",
					 used > 0 ? ", " : "", history_limit_name(limit));
	return true;
}

static bool
follow_mark(struct judge *judge, const struct history_interval *interval, int64_t altered_at,
	    enum direction way, enum mark_field field, struct history_event *event)
{
	const enum verdict old = judge->verdicts[way][field];
	const enum verdict new = interval->directions[way].verdicts[field];
	struct calming *calming = &judge->marks[way][field];

	if (!verdict_was_seen(new))
		return false;
	if (new == old || (old == VERDICT_UNKNOWN && new == VERDICT_PRESERVED)) {
		judge->verdicts[way][field] = new;
		calming->intervals = 0;
		return false;
	}
	event->at = verdict_is_rewrite(old) ? calm_down(calming, interval) : altered_at;
	if (event->at == 0)
		return false;
	judge->verdicts[way][field] = new;
	event->kind = HISTORY_MARKS_CHANGED;
	snprintf(event->detail, sizeof(event->detail), "%s %s: %s to %s", direction_name(way),
		 field == MARK_DSCP ? "DSCP" : "ECN", verdict_name(old), verdict_name(new));
	return true;
}

/* A new count must end one interval and last through the next, so a route that flaps has none. */
static bool
follow_hops(struct judge *judge, const struct history_interval *interval, int64_t since,
	    enum direction way, struct history_event *event)
{
	const int old = judge->hops[way], new = interval->directions[way].hops + 1;

	if (new == 0)
		return false;
	if (new != judge->new_hops[way] || since > interval->start) {
		judge->new_hops[way] = new;
		judge->new_hops_since_s[way] = since / NS_PER_S;
		judge->hops[way] = old ?: new;
		return false;
	}
	judge->hops[way] = new;
	*event = (struct history_event){judge->new_hops_since_s[way] * NS_PER_S,
					HISTORY_HOPS_CHANGED, ""};
	if (new != old)
		snprintf(event->detail, sizeof(event->detail), "%s: %d to %d hops",
			 direction_name(way), old - 1, new - 1);
	return new != old;
}

size_t
judge_interval(struct judge *judge, const struct history_interval *interval,
	       const struct interval_changes *changes,
	       struct history_event events[JUDGE_MOST_EVENTS])
{
	size_t count = follow_sla(judge, interval, events);

	for (int way = 0; way < DIRECTIONS; way++) {
		for (int field = 0; field < MARK_FIELDS; field++)
			count += follow_mark(judge, interval, changes->altered_at[way][field], way,
					     field, &events[count]);
		count +=
			follow_hops(judge, interval, changes->hops_since[way], way, &events[count]);
	}
	return count;
}
