/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/observe/stats.h"

#include <inttypes.h>

#include "base/log.h"
#include "base/screen.h"
#include "control/observe/exposition.h"
#include "control/observe/port_status.h"
#include "control/observe/telemetry.h"
#include "dataplane/scheduler.h"
#include "shell/render.h"

/* The counters are checked for something to log at this interval, which limits the log's rate. */
#define WATCH_INTERVAL_NS NS_PER_S

struct watch {
	struct event *timer;
	uint64_t conflicts_logged;
};

struct counter_names {
	char text[1024];
};

extern const struct feature feature_stats;

static struct watch *
state_of(const struct control *control)
{
	return control_state(control, &feature_stats);
}

static void
add_worker(struct worker *worker, void *argument)
{
	struct totals *totals = argument;

	counters_merge(&totals->counters, &worker->counters);
	totals->waiting += worker->scheduler->waiting;
	totals->sessions += worker->sessions.active;
	totals->capacity += worker->sessions.capacity;
	if (worker->counters.events[EVENT_TRAINS_CONFLICTED] > 0)
		totals->last_conflict = worker->last_conflict;
}

int
observe_totals(struct control *control, struct totals *totals, struct cause *cause)
{
	*totals = (struct totals){.counters = control->dataplane.counters};
	return dataplane_call_all(&control->dataplane, add_worker, totals, cause);
}

/* Moves the counters that are zero out of an object, and returns their names. */
static struct counter_names
take_zeros(json_t *object)
{
	struct counter_names names = {""};
	const char *name;
	json_t *value;
	void *next;

	json_object_foreach_safe(object, next, name, value)
	{
		const size_t used = strlen(names.text);

		/* These two are always shown, since they are what an operator looks for. */
		if (!json_is_integer(value) || json_integer_value(value) != 0 ||
		    strcmp(name, "received") == 0 || strcmp(name, "reflected") == 0)
			continue;
		snprintf(names.text + used, sizeof(names.text) - used, "%s%s", used > 0 ? " " : "",
			 name);
		json_object_del(object, name);
	}
	return names;
}

/* A line for each zero would push the figures that matter off a terminal's screen. */
static void
print_stats(const json_t *stats, FILE *out)
{
	json_t *shown = json_deep_copy(stats);
	const struct counter_names zeros = take_zeros(shown);
	const struct counter_names no_drops = take_zeros(json_object_get(shown, "dropped"));
	const bool dropped = json_object_size(json_object_get(shown, "dropped")) > 0;

	take_zeros(json_object_get(shown, "ecn_received"));
	if (json_object_size(json_object_get(shown, "ecn_received")) == 0)
		json_object_del(shown, "ecn_received");
	if (!dropped)
		json_object_set_new(shown, "dropped", json_integer(0));
	render_fields(shown, out);
	json_decref(shown);
	if (dropped)
		fputs("'show drops' says whose packets were dropped, and why.\n", out);
	fputc('\n', out);
	screen_print_labelled("At zero:  ", zeros.text, out);
	screen_print_labelled("No drops: ", no_drops.text, out);
}

static int
run_show_stats(struct invocation *call)
{
	struct totals totals;
	uint64_t missed = 0;

	if (observe_totals(call->control, &totals, call->cause) < 0)
		return -ETIMEDOUT;

	json_t *stats = json_object(), *dropped = json_object(), *ecn_received = json_object();

	json_put_counters(stats, event_counters, totals.counters.events);
	json_put_counters(dropped, drop_counters, totals.counters.dropped);
	for (int ecn = 0; ecn < ECN_COUNT; ecn++)
		json_put_int(ecn_received, ecn == ECN_NOT_ECT ? "not_ect" : ecn_name(ecn),
			     totals.counters.ecn_received[ecn]);
	for (uint16_t port = 0; port < call->control->dataplane.port_count; port++)
		missed += observe_port(call->control, port).counts[PORT_RX_MISSED];

	json_put_int(stats, "rx_missed", missed);
	json_put_int(stats, "waiting", totals.waiting);
	json_put_int(stats, "sessions", totals.sessions);
	json_put(stats, "ecn_received", ecn_received);
	json_put(stats, "dropped", dropped);
	print_stats(stats, call->out);
	call->data = stats;
	return 0;
}

/* Waiting replies will be counted when they leave, so keep their requests counted as received. */
static void
clear_worker(struct worker *worker, void *argument)
{
	(void)argument;
	worker->counters = (struct counters){.events[EVENT_RECEIVED] = worker->scheduler->waiting};
}

static int
run_clear(struct invocation *call)
{
	struct control *control = call->control;

	FEATURES_FOREACH(feature)
		if (feature->clear_stats != NULL)
			feature->clear_stats(control);
	state_of(control)->conflicts_logged = 0;
	control->dataplane.counters = (struct counters){0};
	return dataplane_call_all(&control->dataplane, clear_worker, NULL, call->cause);
}

static void
on_watch(evutil_socket_t fd, short what, void *argument)
{
	struct control *control = argument;
	struct watch *watch = state_of(control);
	struct totals totals;
	struct cause cause;

	(void)fd;
	(void)what;
	if (observe_totals(control, &totals, &cause) < 0) {
		log_warning("%s", cause.text);
		return;
	}

	const uint64_t conflicts = totals.counters.events[EVENT_TRAINS_CONFLICTED];

	if (conflicts > watch->conflicts_logged)
		log_warning(
			"%" PRIu64
			" test packet(s) asked both for No Reply and for reflected packets, most recently from %s",
			conflicts - watch->conflicts_logged, ip_format(&totals.last_conflict).text);
	watch->conflicts_logged = conflicts;
}

static int
start(struct control *control, struct cause *cause)
{
	state_of(control)->timer =
		control_every(control, WATCH_INTERVAL_NS, on_watch, control, cause);
	return state_of(control)->timer != NULL ? 0 : -ENOMEM;
}

static void
stop(struct control *control)
{
	control_cancel(state_of(control)->timer);
}

static int
metrics(struct control *control, struct exposition *page, struct cause *cause)
{
	struct totals totals;

	if (observe_totals(control, &totals, cause) < 0)
		return -ETIMEDOUT;
	COUNTERS_FOREACH(counter, event_counters) {
		expose_counter(page, counter->name, counter->meaning);
		expose_count(page, NULL, totals.counters.events[counter->id]);
	}
	expose_counter(page, "dropped", "test packets that got no reply");
	expose_counters(page, "reason", drop_counters, totals.counters.dropped);
	expose_counter(page, "ecn_received",
		       "admitted test packets, by the ECN field that they arrived with");
	for (int ecn = 0; ecn < ECN_COUNT; ecn++)
		expose_count(page, LABELS("ecn", ecn_name(ecn)), totals.counters.ecn_received[ecn]);
	expose_level(page, "waiting", "replies that are waiting to leave", totals.waiting);
	expose_level(page, "sessions_active", "sessions in the workers' tables", totals.sessions);
	expose_level(page, "sessions_capacity", "sessions that the tables can hold",
		     totals.capacity);
	return 0;
}

static int
run_show_counters(struct invocation *call)
{
	const char *gap = "";

	FEATURES_FOREACH(feature) {
		for (const struct counter_group *group = feature->counters;
		     group != NULL && group->title != NULL; group++, gap = "\n") {
			fprintf(call->out, "%s%s\n", gap, group->title);
			COUNTERS_FOREACH(counter, group->counters) {
				const int used = fprintf(call->out, "    %-20s ", counter->name);

				screen_print(counter->meaning, used, used, call->out);
			}
		}
	}
	return 0;
}

static const struct counter_group counters[] = {
	{"show stats", event_counters},
	{"show stats, under dropped", drop_counters},
	{0},
};

static const struct endpoint telemetry[] = {
	{"/stamp/stats", "show stats", .help = "Test packets, replies and drops. No parameters"},
	{0},
};

static const struct command commands[] = {
	{"show stats", "Show test packets, replies and drops by reason", .run = run_show_stats},
	{"show counters", "Explain each counter, by the command that shows it",
	 .run = run_show_counters},
	{"clear stats", "Zero the counters, but not the sessions'", .run = run_clear},
	{0},
};

const struct feature feature_stats = {
	.commands = commands,
	.state_size = sizeof(struct watch),
	.start = start,
	.stop = stop,
	.counters = counters,
	.telemetry = telemetry,
	.metrics = metrics,
};
