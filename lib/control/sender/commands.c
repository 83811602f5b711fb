/* SPDX-License-Identifier: BSD-3-Clause */
/* `sender` and `show senders`. */
#include "control/observe/page.h"
#include "control/observe/telemetry.h"
#include "control/sender/status.h"
#include "sender/summary.h"
#include "shell/render.h"

/* Source ports start above the default negotiated test ports, and below Linux's ephemeral ones. */
#define FIRST_SOURCE_PORT 20000

static const struct param params[] = {
	{"NAME", &param_name, PARAM_FIELD(struct sender_spec, name),
	 .help = "what other commands call it"},
	{"TARGET", &param_endpoint, PARAM_FIELD(struct sender_spec, target),
	 .help = "the reflector: ADDR, ADDR:PORT or [ADDR]:PORT"},
	{0},
};

static const struct sender_spec *
overlapping(const struct table *senders, uint32_t first, uint32_t count)
{
	const struct sender_spec *other;

	TABLE_FOREACH(other, senders)
		if (first < (uint32_t)other->probe.source_port + other->sessions &&
		    other->probe.source_port < first + count)
			return other;
	return NULL;
}

static int
choose_source_ports(const struct table *senders, struct sender_spec *spec, struct cause *cause)
{
	uint32_t first = spec->probe.source_port ?: FIRST_SOURCE_PORT;
	const struct sender_spec *other;

	while ((other = overlapping(senders, first, spec->sessions)) != NULL) {
		if (spec->probe.source_port != 0)
			return cause_set(cause, EADDRINUSE,
					 "sender %s has some of those source ports", other->name);
		first = other->probe.source_port + other->sessions;
	}
	if (first + spec->sessions - 1 > UINT16_MAX)
		return cause_set(cause, ERANGE,
				 "%u sessions from source port %u would go past port 65535",
				 spec->sessions, first);
	spec->probe.source_port = first;
	return 0;
}

static int
add(struct invocation *call, struct sender_spec *spec)
{
	struct table *senders = draft_table(call->draft, &feature_sender_specs);
	struct sender_config config;

	if (table_find(senders, spec) != NULL)
		return cause_set(call->cause, EEXIST,
				 "there is already a sender %s; give 'sender del' first",
				 spec->name);
	if (call->control != NULL && spec->port >= call->control->dataplane.port_count)
		return cause_set(call->cause, ENODEV, "there is no port %u", spec->port);
	if (sender_spec_complete(spec, call) < 0 ||
	    choose_source_ports(senders, spec, call->cause) < 0)
		return -EINVAL;
	/*
	 * Save the port even if we chose it, or it would depend on the order of the senders. Use
	 * its old name, src-port, which every release can read.
	 */
	spec->aliased |= PROBE_BIT(SOURCE_PORT) & ~spec->probe.given;
	spec->probe.given |= PROBE_BIT(SOURCE_PORT);
	return sender_spec_config(spec, &call->draft->rules, &config, call->cause)
		       ?: table_put(senders, spec, call->cause);
}

static int
run_add(struct invocation *call)
{
	struct sender_spec spec = *(const struct sender_spec *)call->values;
	const int rc = add(call, &spec);

	explicit_bzero(&spec, sizeof(spec));
	return rc;
}

static const struct sender_spec *
find_sender(const struct invocation *call)
{
	const struct sender_spec *spec =
		table_find(sender_specs(call->draft ?: call->control->config), call->values);

	if (spec == NULL)
		cause_write(call->cause, "there is no sender %s",
			    ((const struct sender_spec *)call->values)->name);
	return spec;
}

static int
run_del(struct invocation *call)
{
	return find_sender(call) == NULL
		       ? -ENOENT
		       : table_remove(draft_table(call->draft, &feature_sender_specs),
				      call->values);
}

static int
set_started(struct invocation *call, bool started)
{
	const struct sender_spec *old = find_sender(call);

	if (old == NULL)
		return -ENOENT;

	struct sender_spec spec = *old;

	spec.origin = call->origin;
	spec.started = started;
	spec.starts += started;

	const int rc =
		table_put(draft_table(call->draft, &feature_sender_specs), &spec, call->cause);

	explicit_bzero(&spec, sizeof(spec));
	return rc;
}

static int
run_start(struct invocation *call)
{
	return set_started(call, true);
}

static int
run_stop(struct invocation *call)
{
	return set_started(call, false);
}

static json_t *
describe(struct control *control, const struct sender_spec *spec, struct cause *cause)
{
	struct sender_status *status = malloc(sizeof(*status));
	json_t *sender = NULL;

	if (status == NULL) {
		cause_write(cause, "out of memory");
	} else if (sender_status_collect(control, spec, status, cause) == 0) {
		sender = json_pack("{ss ss ss si sI si}", "name", spec->name, "target",
				   ip_format(&spec->target.addr).text, "state", status->state,
				   "sessions", spec->sessions, "bad_replies",
				   JSON_INT(status->bad_replies), "rate_percent",
				   (int)(status->report.rate_share * 100 + 0.5));
		json_object_update_new(sender, sender_report_json(&status->report));
	}
	free(status);
	return sender;
}

/* Returns a sender's main results as one flat row. */
static json_t *
summarise(json_t *sender)
{
	static const char *const fields[][3] = {
		{"name", "name"},
		{"target", "target"},
		{"state", "state"},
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
	};
	json_t *row = json_object();

	for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
		json_t *value = json_object_get(sender, fields[i][1]);

		json_object_set(row, fields[i][0],
				fields[i][2] != NULL ? json_object_get(value, fields[i][2])
						     : value);
	}
	return row;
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
		json_t *sender = describe(call->control, table_at(senders, i), call->cause);

		if (sender == NULL)
			return -ETIMEDOUT;
		json_array_append_new(rows, summarise(sender));
		json_decref(sender);
	}
	render_table(
		rows,
		"name target state sent received lost_forward lost_reverse lost_unknown rtt_p50_ns forward_dscp forward_ecn reverse_dscp reverse_ecn",
		call->out);
	return 0;
}

static int
run_show(struct invocation *call)
{
	const struct sender_spec *spec = find_sender(call);

	call->data = spec != NULL ? describe(call->control, spec, call->cause) : NULL;
	if (call->data == NULL)
		return -ENOENT;
	fprintf(call->out, "--- %s: %s port %u, %u session(s), %s ---\n", spec->name,
		json_get_text(call->data, "address"), spec->dst_port, spec->sessions,
		json_get_text(call->data, "state"));
	sender_summary_write(call->out, call->data, "");
	return 0;
}

static void
print(const struct config *config, FILE *out)
{
	const struct sender_spec *spec;

	TABLE_FOREACH(spec, sender_specs(config)) {
		fprintf(out, "sender add %s ", spec->name);
		param_endpoint.print(NULL, &spec->target, out);
		params_print(sender_params, spec->given, spec, out);
		for (enum probe_option i = 0; i < PROBE_OPTIONS; i++) {
			const struct param *option = &probe_params[i];

			if (spec->probe.given >> i & 1)
				param_print(option,
					    spec->aliased >> i & 1 ? option->alias : option->name,
					    spec, out);
		}
		fputc('\n', out);
		if (spec->started)
			fprintf(out, "sender start %s\n", spec->name);
	}
}

static const struct endpoint telemetry[] = {
	{"/stamp/senders", ENDPOINT_PAGES("show senders", "32"),
	 .help = "The senders' main results and the next cursor. Parameter: cursor"},
	{"/stamp/sender", .prefix = "show sender",
	 .help = "All of one sender's results. Parameter: name"},
	{0},
};

static const struct command commands[] = {
	{"sender add NAME TARGET", "Describe a Session-Sender on a port", COMMAND_CONFIGURES,
	 run_add, .params = params, .options = {sender_params, probe_params}},
	{"sender start NAME", "Start it, with fresh results", COMMAND_CONFIGURES, run_start,
	 .params = params},
	{"sender stop NAME", "Stop it, after any closing probes, and keep its results",
	 COMMAND_CONFIGURES, run_stop, .params = params},
	{"sender del NAME", "Remove it", COMMAND_CONFIGURES, run_del, .params = params},
	{"show senders", "List the senders and their main results", .run = run_show_all,
	 .options = {page_options}},
	{"show sender NAME", "Show all that one has measured", .run = run_show, .params = params},
	{0},
};

const struct feature feature_senders = {
	.commands = commands, .print = print, .telemetry = telemetry};
