/* SPDX-License-Identifier: BSD-3-Clause */
#include "base/json.h"
#include "modes.h"
#include "ping.h"

void
ping_results(const struct ping *ping, struct sender_results *results)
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
put_marks_sent(json_t *direction, uint8_t tos)
{
	json_put(direction, "sent",
		 json_pack("{si si}", "dscp", tos_dscp(tos), "ecn", tos_ecn(tos)));
}

json_t *
ping_json(const struct ping *ping, const struct sender_results *results)
{
	const struct diagnosis *diagnosis = ping->options->mode->diagnosis;
	struct addr_text address = ip_format(&ping->channel.address);
	json_t *object = json_pack("{so ss si sI}", "host",
				   json_string(ping->options->host) ?: json_string(address.text),
				   "address", address.text, "port", ping->channel.port,
				   "elapsed_ns", JSON_INT(ping->elapsed));

	json_object_update_new(object, sender_results_json(results));
	if (diagnosis == NULL) {
		put_marks_sent(json_get(object, "forward"), ping->config.tos);
		put_marks_sent(json_get(object, "reverse"), ping->config.reply_tos);
	}
	json_put(object, "altered", json_boolean(sender_results_altered(results)));
	json_put(object, "rate_share", json_real(sender_rate_share(ping->leader)));
	json_put_text(object, "timestamps", ping->hardware_timed ? "hardware" : "software");
	json_put_int(object, "dropped_by_this_host", ping->channel.overflows);
	json_put_int(object, "errors", ping->errors);
	json_put(object, "error", ping->errors > 0 ? json_string(ping->error.text) : json_null());
	if (ping->config.multicast) {
		json_put(object, "reflectors", reflectors_json(ping));
		json_put_int(object, "unlisted_replies", ping->unlisted_replies);
	}
	if (diagnosis != NULL)
		json_put(object, diagnosis->name, diagnosis->json(ping->diagnosis));
	return object;
}
