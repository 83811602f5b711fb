/* SPDX-License-Identifier: BSD-3-Clause */
#include "site_json.h"

#include <math.h>

#include "base/json.h"
#include "history/words.h"
#include "memory.h"

static json_t *
delay_or_null(int64_t ns)
{
	return ns == HISTORY_UNKNOWN ? json_null() : json_integer(ns);
}

static json_t *
time_or_null(bool known, int64_t time)
{
	return known ? json_string(history_format_time(time).text) : json_null();
}

static json_t *
delay_json(const struct delay *delay)
{
	return json_pack("{so so so so so sI}", "min", delay_or_null(delay->min), "mean",
			 delay_or_null(delay_mean(delay)), "max", delay_or_null(delay->max),
			 "worst_p99", delay_or_null(delay->worst_p99), "worst_pdv",
			 delay_or_null(delay->worst_pdv), "samples", JSON_INT(delay->samples));
}

static json_t *
direction_json(const struct figures *figures, enum direction direction)
{
	const struct way *way = &figures->ways[direction];

	return json_pack("{ss ss s{sI sI} sI so}", "dscp", verdict_name(way->verdicts[MARK_DSCP]),
			 "ecn", verdict_name(way->verdicts[MARK_ECN]), "altered", "dscp",
			 JSON_INT(way->altered[MARK_DSCP]), "ecn", JSON_INT(way->altered[MARK_ECN]),
			 "ce_marks", JSON_INT(way->ce_marks), "delay_ns",
			 delay_json(&figures->delays[direction]));
}

static void
put_sla(json_t *object, const struct site *site)
{
	const struct figures *figures = &site->figures;
	json_t *broken = json_array();

	for (int limit = 0; limit < HISTORY_LIMITS; limit++)
		if (figures->broken_limits & (1U << limit))
			json_array_append_new(broken, json_string(history_limit_name(limit)));
	json_put_text(object, "sla", history_sla_name(figures->sla));
	json_put(object, "sla_limits", site->sla[0] == '\0' ? json_null() : json_text(site->sla));
	json_put(object, "broken", broken);
	json_put_int(object, "intervals_judged", figures->intervals_judged);
	json_put_int(object, "intervals_broken", figures->intervals_broken);
}

static void
put_figures(json_t *object, const struct figures *figures)
{
	json_put_int(object, "sent", figures->sent);
	json_put_int(object, "received", figures->received);
	json_put(object, "loss",
		 json_pack("{sI sI sI}", "forward", JSON_INT(figures->ways[FORWARD].lost),
			   "reverse", JSON_INT(figures->ways[REVERSE].lost), "unknown",
			   JSON_INT(figures_unplaced(figures))));
	json_put_int(object, "skipped", figures->skipped);
	json_put_int(object, "reordered", figures->reordered);
	json_put_int(object, "duplicates", figures->duplicates);
	json_put(object, "rtt_ns", delay_json(&figures->delays[ROUND_TRIP]));
	for (int direction = 0; direction < DIRECTIONS; direction++)
		json_put(object, direction_name(direction), direction_json(figures, direction));
	json_put(object, "clock",
		 figures->delays[FORWARD].samples + figures->delays[REVERSE].samples == 0
			 ? json_null()
			 : json_pack("{sb so}", "synchronised", !figures->unsynchronised,
				     "error_ns", delay_or_null(figures->clock_error)));
}

json_t *
site_json(const struct site *site)
{
	json_t *object = json_object(), *files = json_array();
	const double availability = site_availability(site);

	for (const struct site *part = site; part != NULL; part = part->older)
		json_array_insert_new(files, 0, json_text(part->source->path));
	json_put_text(object, "name", site->name);
	json_put_text(object, "target", site->target);
	json_put(object, "labels", json_incref(site->labels));
	json_put(object, "files", files);
	json_put(object, "from", time_or_null(site->period.to > 0, site->period.from));
	json_put(object, "to", time_or_null(site->period.to > 0, site->period.to));
	put_sla(object, site);
	json_put(object, "availability",
		 isnan(availability) ? json_null() : json_real(availability));
	json_put_int(object, "measured_ns", site->figures.measured);
	json_put_int(object, "down_ns", MIN(site->down, site->figures.measured));
	json_put_int(object, "outage_count", JSON_INT(site->outage_count));
	put_figures(object, &site->figures);
	return object;
}

static json_t *
outage_json(const struct outage *outage)
{
	static const char *const ends[] = {[END_UP] = "up",
					   [END_CLIPPED] = "clipped",
					   [END_UNKNOWN] = "unknown",
					   [END_LASTS] = "lasts"};

	return json_pack("{so so sI sb ss}", "from", time_or_null(true, outage->period.from), "to",
			 time_or_null(outage->end != END_LASTS, outage->period.to), "duration_ns",
			 JSON_INT(outage->duration), "began_earlier", outage->began_earlier, "end",
			 ends[outage->end]);
}

static json_t *
event_json(const struct event *event)
{
	return json_pack("{so ss so}", "at", time_or_null(true, event->at), "kind",
			 history_event_name(event->kind), "detail", json_text(event->detail));
}

static void
write_and_free(FILE *out, const char *before, json_t *value)
{
	fputs(before, out);
	json_dumpf(memory_need(value), out, JSON_ENCODE_ANY | JSON_REAL_PRECISION(13));
	json_decref(value);
}

/* One site at a time is made and written, so that their number costs no memory. */
void
site_json_write_all(FILE *out, const struct report *report)
{
	write_and_free(out,
		       "{\"from\": ", time_or_null(report->period.to > 0, report->period.from));
	write_and_free(out, ", \"to\": ", time_or_null(report->period.to > 0, report->period.to));
	fputs(", \"senders\": [", out);
	for (size_t i = 0; i < report->count; i++) {
		const struct site *site = report->sites[i];
		json_t *object = site_json(site), *outages = json_array(), *events = json_array();

		for (size_t j = 0; j < site->outage_count; j++)
			json_array_append_new(outages, outage_json(&site->outages[j]));
		for (size_t j = 0; j < site->event_count; j++)
			json_array_append_new(events, event_json(&site->events[j]));
		json_put(object, "outages", outages);
		json_put(object, "events", events);
		write_and_free(out, i == 0 ? "\n" : ",\n", object);
	}
	fputs("\n]}\n", out);
}
