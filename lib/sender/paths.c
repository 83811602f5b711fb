/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/paths.h"

#include "base/json.h"
#include "base/screen.h"
#include "base/time_text.h"
#include "sender/mark_columns.h"
#include "sender/paths_compare.h"

/* This is the table with the marks beside the figures. */
#define TABLE_COLUMNS 101

static json_t *
time_json(bool known, int64_t time)
{
	return known ? json_integer(time) : json_null();
}

static json_t *
delay_json(const struct paths_delay *delay)
{
	return json_pack("{so so so so sI}", "min", time_json(delay->samples > 0, delay->min),
			 "p50", time_json(delay->ranked, delay->p50), "p99",
			 time_json(delay->ranked, delay->p99), "max",
			 time_json(delay->samples > 0, delay->max), "samples",
			 JSON_INT(delay->samples));
}

static json_t *
direction_json(const struct paths_direction *one)
{
	return json_pack("{ss ss sI so}", "dscp", verdict_name(one->marks[MARK_DSCP].verdict),
			 "ecn", verdict_name(one->marks[MARK_ECN].verdict), "ce_marks",
			 JSON_INT(one->ce_marks), "delay_ns", delay_json(&one->delay));
}

static json_t *
flow_json(const struct paths_flow *flow)
{
	const struct paths_direction *forward = &flow->directions[FORWARD],
				     *reverse = &flow->directions[REVERSE];

	return json_pack("{si sI sI s{sI sI sI} so so so}", "source_port", flow->source_port,
			 "sent", JSON_INT(flow->sent), "received", JSON_INT(flow->received), "loss",
			 "forward", JSON_INT(forward->lost), "reverse", JSON_INT(reverse->lost),
			 "unknown", JSON_INT(flow->lost - forward->lost - reverse->lost), "rtt_ns",
			 delay_json(&flow->rtt), "forward", direction_json(forward), "reverse",
			 direction_json(reverse));
}

void
paths_put_json(json_t *report, const struct paths_flow *flows, size_t count)
{
	json_t *rows = json_array();

	for (size_t i = 0; i < count; i++)
		json_array_append_new(rows, flow_json(&flows[i]));
	json_put(report, "paths", rows);
	json_put(report, PATHS_COMPARISON, paths_compare(flows, count));
}

bool
paths_concluded(const json_t *report, bool complete)
{
	const json_t *comparison = json_get(report, PATHS_COMPARISON), *row;
	size_t i;

	if (json_get(comparison, "differ") != NULL)
		return true;
	json_array_foreach(json_get(report, "paths"), i, row)
		complete &= json_get_int(row, "sent") > 0 &&
			    json_get_int(row, "sent") == json_get_int(row, "received");
	return complete && json_is_true(json_get(comparison, "too_few"));
}

static void
write_figures(FILE *out, const json_t *row)
{
	const json_t *loss = json_get(row, "loss"), *rtt = json_get(row, "rtt_ns");

	fprintf(out, "%5lld %8lld %8lld %5lld %5lld %11s %11s", json_get_int(row, "source_port"),
		json_get_int(row, "received"), json_get_int(loss, "forward"),
		json_get_int(loss, "reverse"), json_get_int(loss, "unknown"),
		time_member(rtt, "p50").text, time_member(rtt, "p99").text);
}

void
paths_write(FILE *out, const json_t *report)
{
	const json_t *rows = json_get(report, "paths"), *each;
	const bool beside = screen_fits(TABLE_COLUMNS);
	size_t i;

	if (rows == NULL)
		return;
	fprintf(out, "\n%5s %8s %8s %5s %5s %11s %11s", "port", "received", "lost fwd", "rev", "?",
		"rtt p50", "rtt p99");
	mark_columns_end_heading(out, beside);
	json_array_foreach(rows, i, each) {
		write_figures(out, each);
		mark_columns_end_row(out, each, beside);
	}
	if (!beside) {
		fputs("\n port", out);
		mark_columns_end_heading(out, true);
		json_array_foreach(rows, i, each) {
			fprintf(out, "%5lld", json_get_int(each, "source_port"));
			mark_columns_end_row(out, each, true);
		}
	}
	fputc('\n', out);
	json_array_foreach(json_get(json_get(report, PATHS_COMPARISON), "findings"), i, each)
		screen_print(json_string_value(each), 0, 2, out);
}
