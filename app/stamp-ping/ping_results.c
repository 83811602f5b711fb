/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/json.h"
#include "flows.h"
#include "modes.h"
#include "ping.h"

static void
merge_results(const struct ping *ping, struct sender_results *results)
{
	const struct diagnosis *diagnosis = ping->options->mode->diagnosis;
	const uint64_t *leader = sender_results(ping->leader)->counters;
	static const enum sender_counter once[] = {COUNT_SENT, COUNT_SKIPPED_LATE,
						   COUNT_SKIPPED_WINDOW, COUNT_SKIPPED_UNSENT,
						   COUNT_RATE_REDUCTIONS};

	*results = *sender_results(ping->reflector_count > 0 ? ping->reflectors[0].sender
							     : ping->leader);
	for (size_t i = 1; i < ping->reflector_count; i++)
		sender_results_merge(results, sender_results(ping->reflectors[i].sender));
	/* One probe to a group is one probe, however many reflectors hear it. */
	for (size_t i = 0; i < ARRAY_SIZE(once); i++)
		results->counters[once[i]] = leader[once[i]];
	if (diagnosis != NULL && diagnosis->amend != NULL)
		diagnosis->amend(ping->diagnosis, results);
}

static json_t *
reflectors_json(const struct ping *ping)
{
	json_t *rows = json_array();

	for (size_t i = 0; i < ping->reflector_count; i++) {
		json_t *row =
			json_pack("{ss}", "address", ip_format(&ping->reflectors[i].address).text);

		json_object_update_new(
			row, sender_results_json(sender_results(ping->reflectors[i].sender)));
		json_array_append_new(rows, row);
	}
	return rows;
}

static void
put_paths(json_t *object, const struct ping *ping)
{
	struct paths_flow flows[PATHS_MAX];

	for (size_t i = 0; i < ping->flow_count; i++) {
		const struct ping *flow = ping->flows[i];

		flows[i] = paths_flow_reduce(sender_results(flow->leader),
					     flow->channel.source_port, flow->channel.overflows);
	}
	paths_put_json(object, flows, ping->flow_count);
}

void
ping_report(const struct ping *ping, struct sender_report *report)
{
	*report = (struct sender_report){
		.host = ping->options->host,
		.address = ping->channel.address,
		.port = ping->channel.port,
		.marks_vary = ping->options->mode->diagnosis != NULL,
		.tos = ping->config.tos,
		.reply_tos = ping->config.reply_tos,
		.hardware_timed = ping->hardware_timed,
		.elapsed_ns = ping->elapsed,
		.rate_share = flows_rate_share(ping),
		.dropped_by_this_host = ping->channel.overflows,
		.errors = ping->errors,
		.error = ping->error.text,
	};
	merge_results(ping, &report->results);
	sender_results_excuse(&report->results, ping->channel.overflows, 0);
	for (size_t i = 1; i < ping->flow_count; i++) {
		const struct ping *flow = ping->flows[i];
		struct sender_results results = *sender_results(flow->leader);

		sender_results_excuse(&results, flow->channel.overflows, 0);
		sender_results_merge(&report->results, &results);
		report->dropped_by_this_host += flow->channel.overflows;
	}
}

json_t *
ping_json(const struct ping *ping, const struct sender_report *report)
{
	const struct diagnosis *diagnosis = ping->options->mode->diagnosis;
	json_t *object = sender_report_json(report);

	if (ping->config.multicast) {
		json_put(object, "reflectors", reflectors_json(ping));
		json_put_int(object, "unlisted_replies", ping->unlisted_replies);
	}
	if (ping_has_paths(ping))
		put_paths(object, ping);
	if (diagnosis != NULL)
		json_put(object, diagnosis->name, diagnosis->json(ping->diagnosis));
	return object;
}
