/* SPDX-License-Identifier: BSD-3-Clause */
/* `show senders`, `show sender` and `show history NAME`. */
#include <limits.h>

#include "control/observe/page.h"
#include "control/observe/telemetry.h"
#include "control/sender/history.h"
#include "control/sender/labels.h"
#include "control/sender/runs.h"
#include "control/sender/status.h"
#include "history/reader.h"
#include "history/words.h"
#include "sender/summary.h"
#include "shell/render.h"

struct choice {
	char name[SENDER_NAME_SIZE];
	uint16_t session;
	uint16_t limit;
};

/* Adds what monitoring knows. A sender of several sessions is down or broken if any of them is. */
static void
put_monitoring(json_t *sender, const struct control *control, const struct sender_spec *spec)
{
	const struct started_sender *run = runs_find(control, spec->name);
	const struct health health = run != NULL ? started_health(run) : (struct health){0};

	json_put(sender, "up", health.known ? json_boolean(!health.down) : json_null());
	json_put_text(sender, "sla", history_sla_name(health.sla));
	json_put(sender, "problem",
		 run != NULL && run->problem != NULL ? json_text(run->problem) : json_null());
	json_put(sender, "labels",
		 json_loads(labels_of(control->config, spec->name).text, 0, NULL));
}

static json_t *
describe(struct control *control, const struct sender_spec *spec, struct paths_flow *flows,
	 struct cause *cause)
{
	struct sender_status *status = malloc(sizeof(*status));
	json_t *sender = NULL;

	if (status == NULL) {
		cause_write(cause, "out of memory");
	} else if (sender_status_collect(control, spec, status, flows, cause) == 0) {
		sender = json_pack("{ss ss ss si sI si}", "name", spec->name, "target",
				   target_format(&spec->target).text, "state", status->state,
				   "sessions", spec->sessions, "bad_replies",
				   JSON_INT(status->bad_replies), "rate_percent",
				   (int)(status->report.rate_share * 100 + 0.5));
		json_object_update_new(sender, sender_report_json(&status->report));
		put_monitoring(sender, control, spec);
		if (status->flow_count > 0)
			paths_put_json(sender, status->flows, status->flow_count);
	}
	free(status);
	return sender;
}

/* Each field has its name in the row, and its path in the object. */
static json_t *
flatten(json_t *object, const char *const fields[][3])
{
	json_t *row = json_object();

	for (size_t i = 0; fields[i][0] != NULL; i++) {
		json_t *value = json_object_get(object, fields[i][1]);

		json_object_set(row, fields[i][0],
				fields[i][2] != NULL ? json_object_get(value, fields[i][2])
						     : value);
	}
	return row;
}

/* Returns a sender's main results as one flat row. */
static json_t *
summarise(json_t *sender)
{
	static const char *const fields[][3] = {
		{"name", "name"},
		{"target", "target"},
		{"state", "state"},
		{"up", "up"},
		{"sla", "sla"},
		{"sessions", "sessions"},
		{"sent", "sent"},
		{"received", "received"},
		{"lost_forward", "loss", "forward"},
		{"lost_reverse", "loss", "reverse"},
		{"lost_unknown", "loss", "unknown"},
		{"rtt_p50_ns", "rtt_ns", "p50"},
		{"rtt_p99_ns", "rtt_ns", "p99"},
		{"forward_dscp", "forward", "dscp"},
		{"forward_ecn", "forward", "ecn"},
		{"reverse_dscp", "reverse", "dscp"},
		{"reverse_ecn", "reverse", "ecn"},
		{0},
	};

	return flatten(sender, fields);
}

/* People get each time with its unit, in a column whose name lacks the "_ns". */
static void
render_with_times(json_t *rows, const char *columns, FILE *out)
{
	json_t *shown = json_deep_copy(rows), *row;
	size_t i;

	json_array_foreach(shown, i, row) {
		json_put_text(row, "rtt_p50", time_member(row, "rtt_p50_ns").text);
		json_put_text(row, "rtt_p99", time_member(row, "rtt_p99_ns").text);
	}
	render_table(shown, columns, out);
	json_decref(shown);
}

static int
run_show_all(struct invocation *call)
{
	const struct page *page = call->values;
	const struct table *senders = sender_specs(call->control->config);
	size_t end = MIN(senders->count, page->from + page->limit);
	json_t *rows = json_array();

	call->data = json_pack("{so}", "senders", rows);
	if (end < senders->count)
		json_put_int(call->data, "next", end);
	for (size_t i = page->from; i < end; i++) {
		json_t *sender = describe(call->control, table_at(senders, i), NULL, call->cause);

		if (sender == NULL)
			return -ETIMEDOUT;
		json_array_append_new(rows, summarise(sender));
		json_decref(sender);
		task_pause();
	}
	render_with_times(
		rows,
		"name target state up sla sent received lost_forward lost_reverse lost_unknown rtt_p50 forward_dscp forward_ecn reverse_dscp reverse_ecn",
		call->out);
	return 0;
}

static int
run_show(struct invocation *call)
{
	const struct sender_spec *spec =
		sender_spec_find(call->control->config, call->values, call->cause);
	struct paths_flow *flows = calloc(PATHS_MAX, sizeof(*flows));

	call->data = spec != NULL ? describe(call->control, spec, flows, call->cause) : NULL;
	free(flows);
	if (call->data == NULL)
		return -ENOENT;
	fprintf(call->out, "--- %s: %s port %u, %u session(s), %s ---\n", spec->name,
		json_get_text(call->data, "address"), spec->dst_port, spec->sessions,
		json_get_text(call->data, "state"));
	if (json_get(call->data, "problem") != NULL)
		fprintf(call->out, "It cannot send: %s\n", json_get_text(call->data, "problem"));
	sender_summary_write(call->out, call->data, "");
	return 0;
}

/* Copies a session's latest intervals, the newest last, and returns how many. */
static int
copy_recent(const struct watch *watch, struct history_interval *into, size_t most)
{
	size_t count = 0;

	while (count < most && watch_recent(watch, count) != NULL)
		count++;
	for (size_t i = 0; i < count; i++)
		into[i] = *watch_recent(watch, count - 1 - i);
	return (int)count;
}

/* The file reaches further back than memory, but may lack the last second, or be failing. */
static int
find_intervals(struct invocation *call, struct history_interval *into)
{
	struct control *control = call->control;
	const struct choice *choice = call->values;
	const struct sender_spec *spec =
		sender_spec_find(control->config, choice->name, call->cause);
	const struct started_sender *run = runs_find(control, choice->name);
	char path[PATH_MAX];

	if (spec == NULL)
		return -ENOENT;
	if (spec->sessions > MOST_MONITORED_SESSIONS)
		return cause_set(call->cause, EINVAL,
				 "a sender of over %d sessions has no intervals",
				 MOST_MONITORED_SESSIONS);
	if (choice->session > spec->sessions)
		return cause_set(call->cause, EINVAL, "it has only %u session(s)", spec->sessions);

	const int count =
		run != NULL && choice->session <= run->watch_count
			? copy_recent(&run->watches[choice->session - 1], into, choice->limit)
			: 0;

	snprintf(path, sizeof(path), "%s", history_path_of(control->config));
	if (count == choice->limit || path[0] == '\0')
		return count;

	const struct watch_name name = session_name(spec, choice->session - 1);
	struct history_interval *stored = into + choice->limit;

	task_step_aside();

	int older = history_read_last(path, name.text, stored, choice->limit, call->cause);

	task_step_in();
	if (older < 0)
		return count > 0 ? count : older;
	while (older > 0 && count > 0 && stored[older - 1].start >= into[0].start)
		older--;

	const int used = MIN(older, choice->limit - count);

	memmove(into + used, into, count * sizeof(*into));
	memcpy(into, stored + older - used, used * sizeof(*into));
	return count + used;
}

static json_t *
interval_row(json_t *interval)
{
	static const char *const fields[][3] = {
		{"from", "from"},
		{"sent", "sent"},
		{"received", "received"},
		{"lost_forward", "loss", "forward"},
		{"lost_reverse", "loss", "reverse"},
		{"lost_unknown", "loss", "unknown"},
		{"rtt_p50_ns", "rtt_ns", "p50"},
		{"rtt_p99_ns", "rtt_ns", "p99"},
		{"sla", "sla"},
		{0},
	};

	return flatten(interval, fields);
}

static int
run_show_history(struct invocation *call)
{
	const struct choice *choice = call->values;
	struct history_interval *intervals = calloc(2 * (size_t)choice->limit, sizeof(*intervals));
	const int count =
		intervals != NULL ? find_intervals(call, intervals) : out_of_memory(call->cause);

	if (count >= 0) {
		json_t *list = json_array(), *rows = json_array();

		for (int i = 0; i < count; i++) {
			json_array_append_new(list, history_interval_json(&intervals[i]));
			json_array_append_new(rows, interval_row(json_array_get(list, i)));
		}
		call->data = json_pack("{ss so}", "name", choice->name, "intervals", list);
		render_with_times(
			rows,
			"from sent received lost_forward lost_reverse lost_unknown rtt_p50 rtt_p99 sla",
			call->out);
		json_decref(rows);
	}
	free(intervals);
	return MIN(count, 0);
}

static const struct endpoint telemetry[] = {
	{"/stamp/senders", ENDPOINT_PAGES("show senders", "32"),
	 .help = "The senders' main results and the next cursor. Parameter: cursor"},
	{"/stamp/sender", .prefix = "show sender",
	 .help = "All of one sender's results. Parameter: name"},
	{0},
};

static const struct param params[] = {
	{"NAME", &param_title, PARAM_FIELD(struct choice, name), .help = "the sender",
	 .names = "sender"},
	{0},
};

static const struct param history_options[] = {
	{"session", &param_quantity, PARAM_FIELD(struct choice, session), "which of its sessions",
	 .least = 1, .greatest = MOST_MONITORED_SESSIONS, .preset = "1", .argument = "N"},
	{"limit", &param_quantity, PARAM_FIELD(struct choice, limit), "how many of the latest",
	 .least = 1, .greatest = 100, .preset = "15"},
	{0},
};

static const struct command commands[] = {
	{"show senders", "List the senders and their main results", .run = run_show_all,
	 .options = {page_options}},
	{"show sender NAME", "Show all that one has measured", .run = run_show, .params = params},
	{"show history NAME", "Show its last intervals", COMMAND_MAY_BLOCK, run_show_history,
	 .params = params, .options = {history_options}},
	{0},
};

const struct feature feature_show_senders = {.commands = commands, .telemetry = telemetry};
