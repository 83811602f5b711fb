/* SPDX-License-Identifier: BSD-3-Clause */
#include "history/words.h"

#include "base/json.h"
#include "fixture.h"

Test(words, a_time_has_a_fraction_only_if_it_needs_one)
{
	cr_expect_str_eq(history_format_time(T0 + 999999).text, "2026-12-19T00:00:00+00:00");
	cr_expect_str_eq(history_format_time(T0 + 50 * NS_PER_MS).text,
			 "2026-12-19T00:00:00.050+00:00");
	cr_expect_str_eq(history_format_time(-1).text, "1969-12-31T23:59:59.999+00:00");
}

Test(words, a_value_out_of_range_has_a_name)
{
	cr_expect_str_eq(history_event_name(HISTORY_HOPS_CHANGED), "hops_changed");
	cr_expect_str_eq(history_event_name(HISTORY_EVENT_KINDS), "unknown");
	cr_expect_str_eq(history_sla_name(200), "unknown");
}

Test(words, json_gives_null_for_what_is_unknown)
{
	struct history_interval interval = minute_at(T0);
	json_t *json;

	interval.received = 50;
	interval.directions[FORWARD] = (struct history_direction){.lost = 3, .hops = -1};
	interval.broken = 1 << LIMIT_MARKS;
	json = history_interval_json(&interval);
	cr_expect_str_eq(json_get_text(json, "to"), "2026-12-19T00:01:00+00:00");
	cr_expect_eq(json_get_int(json_get(json, "loss"), "unknown"), 7);
	cr_expect_eq(json_get_int(json_get(json, "rtt_variation_ns"), "pdv"), 4 * NS_PER_MS);
	cr_expect(json_is_null(json_object_get(json_get(json, "forward"), "hops")));
	cr_expect(json_is_null(
		json_object_get(json_get(json_get(json, "forward"), "delay_ns"), "p99")));
	cr_expect_str_eq(json_string_value(json_array_get(json_get(json, "broken"), 0)), "marks");
	json_decref(json);
}
