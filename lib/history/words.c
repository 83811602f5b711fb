/* SPDX-License-Identifier: BSD-3-Clause */
#include "history/words.h"

#include <stdio.h>
#include <time.h>

#include "base/json.h"
#include "base/util.h"

#define NAME_OF(names, value) ((size_t)(value) < ARRAY_SIZE(names) ? (names)[value] : "unknown")

const char *
history_event_name(enum history_event_kind kind)
{
	static const char *const names[HISTORY_EVENT_KINDS] = {
		"down", "up", "paused", "sla_broken", "sla_met", "marks_changed", "hops_changed"};

	return NAME_OF(names, kind);
}

const char *
history_limit_name(enum history_limit limit)
{
	static const char *const names[HISTORY_LIMITS] = {"rtt", "variation", "loss",
							  "availability", "marks"};

	return NAME_OF(names, limit);
}

const char *
history_sla_name(enum history_sla sla)
{
	static const char *const names[] = {"none", "met", "broken"};

	return NAME_OF(names, sla);
}

struct history_time
history_format_time(int64_t ns)
{
	const int64_t rest = ns % NS_PER_S;
	const time_t seconds = ns / NS_PER_S - (rest < 0);
	const int ms = (int)((rest < 0 ? rest + NS_PER_S : rest) / NS_PER_MS);
	struct history_time out;
	struct tm parts;
	size_t at;

	at = strftime(out.text, sizeof(out.text), "%Y-%m-%dT%H:%M:%S", gmtime_r(&seconds, &parts));
	if (ms > 0)
		snprintf(out.text + at, sizeof(out.text) - at, ".%03d+00:00", ms);
	else
		snprintf(out.text + at, sizeof(out.text) - at, "+00:00");
	return out;
}

static json_t *
time_json(bool known, int64_t ns)
{
	return known && ns != HISTORY_UNKNOWN ? json_integer(ns) : json_null();
}

static json_t *
delay_json(const struct history_delay *delay)
{
	const bool any = delay->samples > 0;

	return json_pack("{so so so so so so sI}", "min", time_json(any, delay->min), "mean",
			 time_json(any, delay->mean), "p50", time_json(any, delay->p50), "p90",
			 time_json(any, delay->p90), "p99", time_json(any, delay->p99), "max",
			 time_json(any, delay->max), "samples", JSON_INT(delay->samples));
}

static json_t *
variation_json(const struct history_delay *delay)
{
	const bool any = delay->samples > 0;
	int64_t pdv;

	if (delay->min == HISTORY_UNKNOWN || delay->p99 == HISTORY_UNKNOWN ||
	    __builtin_sub_overflow(delay->p99, delay->min, &pdv))
		pdv = HISTORY_UNKNOWN;
	return json_pack("{so so so}", "pdv", time_json(any, pdv), "ipdv_mean",
			 time_json(any, delay->ipdv_mean), "ipdv_max",
			 time_json(any, delay->ipdv_max));
}

static const char *
verdict_word(uint8_t verdict)
{
	return verdict_name(verdict < VERDICTS ? verdict : VERDICT_UNKNOWN);
}

static json_t *
direction_json(const struct history_direction *one)
{
	json_t *object = json_object();

	json_put_text(object, "dscp", verdict_word(one->verdicts[MARK_DSCP]));
	json_put_text(object, "ecn", verdict_word(one->verdicts[MARK_ECN]));
	json_put_int(object, "ce_marks", one->ce_marks);
	json_put(object, "altered",
		 json_pack("{sI sI}", "dscp", JSON_INT(one->altered[MARK_DSCP]), "ecn",
			   JSON_INT(one->altered[MARK_ECN])));
	json_put(object, "delay_ns", delay_json(&one->delay));
	json_put(object, "variation_ns", variation_json(&one->delay));
	json_put_int(object, "bursts", one->bursts);
	json_put_int(object, "reordered", one->reordered);
	json_put(object, "hops", one->hops < 0 ? json_null() : json_integer(one->hops));
	return object;
}

static void
put_counts(json_t *object, const struct history_interval *interval)
{
	const json_int_t forward = interval->directions[FORWARD].lost;
	const json_int_t reverse = interval->directions[REVERSE].lost;
	const json_int_t lost = JSON_INT(interval->sent) - interval->received;

	json_put_int(object, "sent", interval->sent);
	json_put_int(object, "received", interval->received);
	json_put_int(object, "skipped", interval->skipped);
	json_put(object, "loss",
		 json_pack("{sI sI sI}", "forward", forward, "reverse", reverse, "unknown",
			   MAX(lost - forward - reverse, 0)));
	json_put_int(object, "bursts", interval->bursts);
	json_put_int(object, "longest_burst", interval->longest_burst);
	json_put_int(object, "duplicates", interval->duplicates);
	json_put_int(object, "reordered", interval->reordered);
	json_put_int(object, "late", interval->late);
}

json_t *
history_interval_json(const struct history_interval *interval)
{
	json_t *object = json_object(), *broken = json_array();

	json_put_text(object, "from", history_format_time(interval->start).text);
	json_put_text(object, "to", history_format_time(interval->start + interval->length).text);
	json_put_int(object, "measured_ns", interval->measured);
	json_put_int(object, "down_ns", interval->down);
	put_counts(object, interval);
	json_put(object, "rtt_ns", delay_json(&interval->rtt));
	json_put(object, "rtt_variation_ns", variation_json(&interval->rtt));
	for (int direction = 0; direction < DIRECTIONS; direction++)
		json_put(object, direction_name(direction),
			 direction_json(&interval->directions[direction]));
	json_put(object, "clock",
		 interval->clock_error == HISTORY_UNKNOWN
			 ? json_null()
			 : json_pack("{sb sI}", "synchronised", interval->synchronised, "error_ns",
				     JSON_INT(interval->clock_error)));
	json_put_text(object, "sla", history_sla_name(interval->sla));
	for (int limit = 0; limit < HISTORY_LIMITS; limit++)
		if (interval->broken & (1U << limit))
			json_array_append_new(broken, json_string(history_limit_name(limit)));
	json_put(object, "broken", broken);
	return object;
}
