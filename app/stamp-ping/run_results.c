/* SPDX-License-Identifier: BSD-3-Clause */
#include "modes.h"
#include "run.h"
#include "sender/json.h"

void
run_results(const struct run *run, struct sender_results *results)
{
	const struct diagnosis *diagnosis = run->options->mode->diagnosis;
	const uint64_t *leader = sender_results(run->leader)->counters;
	static const enum sender_counter once[] = {COUNT_SENT, COUNT_SKIPPED_LATE,
						   COUNT_SKIPPED_WINDOW, COUNT_SKIPPED_UNSENT,
						   COUNT_RATE_REDUCTIONS};

	*results =
		*sender_results(run->reflector_count > 0 ? run->reflectors[0].sender : run->leader);
	for (size_t i = 1; i < run->reflector_count; i++)
		sender_results_merge(results, sender_results(run->reflectors[i].sender));
	/* One probe to a group is one probe, however many reflectors hear it. */
	for (size_t i = 0; i < ARRAY_SIZE(once); i++)
		results->counters[once[i]] = leader[once[i]];
	if (diagnosis != NULL && diagnosis->amend != NULL)
		diagnosis->amend(run->diagnosis, results);
}

static json_t *
reflectors_json(const struct run *run)
{
	json_t *rows = json_array();

	for (size_t i = 0; i < run->reflector_count; i++) {
		json_t *row =
			json_pack("{ss}", "address", ip_format(&run->reflectors[i].address).text);

		json_object_update_new(
			row, sender_results_json(sender_results(run->reflectors[i].sender)));
		json_array_append_new(rows, row);
	}
	return rows;
}

static void
put_marks_sent(json_t *direction, uint8_t tos)
{
	put(direction, "sent", json_pack("{si si}", "dscp", tos_dscp(tos), "ecn", tos_ecn(tos)));
}

json_t *
run_json(const struct run *run, const struct sender_results *results)
{
	const struct diagnosis *diagnosis = run->options->mode->diagnosis;
	struct addr_text address = ip_format(&run->channel.address);
	json_t *object =
		json_pack("{so ss si sI}", "host",
			  json_string(run->options->host) ?: json_string(address.text), "address",
			  address.text, "port", run->channel.port, "elapsed_ns", INT(run->elapsed));

	json_object_update_new(object, sender_results_json(results));
	if (diagnosis == NULL) {
		put_marks_sent(get(object, "forward"), run->config.tos);
		put_marks_sent(get(object, "reverse"), run->config.reply_tos);
	}
	put(object, "altered", json_boolean(sender_results_altered(results)));
	put(object, "rate_share", json_real(sender_rate_share(run->leader)));
	put_text(object, "timestamps", run->hardware_timed ? "hardware" : "software");
	put_int(object, "dropped_by_this_host", run->channel.overflows);
	put_int(object, "errors", run->errors);
	put(object, "error", run->errors > 0 ? json_string(run->error.text) : json_null());
	if (run->config.multicast) {
		put(object, "reflectors", reflectors_json(run));
		put_int(object, "unlisted_replies", run->unlisted_replies);
	}
	if (diagnosis != NULL)
		put(object, diagnosis->name, diagnosis->json(run->diagnosis));
	return object;
}
