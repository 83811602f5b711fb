/* SPDX-License-Identifier: BSD-3-Clause */
#include "sender/report.h"

#include "base/json.h"

static void
put_marks_sent(json_t *direction, uint8_t tos)
{
	json_put(direction, "sent",
		 json_pack("{si si}", "dscp", tos_dscp(tos), "ecn", tos_ecn(tos)));
}

static json_t *
count_json(int64_t count)
{
	return count == SENDER_REPORT_UNKNOWN ? json_null() : json_integer(count);
}

json_t *
sender_report_json(const struct sender_report *report)
{
	const struct addr_text address = ip_format(&report->address);
	json_t *object = json_pack("{so ss si sI}", "host",
				   json_string(report->host) ?: json_string(address.text),
				   "address", address.text, "port", report->port, "elapsed_ns",
				   JSON_INT(report->elapsed_ns));

	json_object_update_new(object, sender_results_json(&report->results));
	if (!report->marks_vary) {
		put_marks_sent(json_get(object, "forward"), report->tos);
		put_marks_sent(json_get(object, "reverse"), report->reply_tos);
	}
	json_put(object, "altered", json_boolean(sender_results_altered(&report->results)));
	json_put(object, "rate_share", json_real(report->rate_share));
	json_put_text(object, "timestamps", report->hardware_timed ? "hardware" : "software");
	json_put(object, "dropped_by_this_host", count_json(report->dropped_by_this_host));
	json_put(object, "errors", count_json(report->errors));
	json_put(object, "error", report->errors > 0 ? json_text(report->error) : json_null());
	return object;
}
