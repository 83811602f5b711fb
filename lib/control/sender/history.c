/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/sender/history.h"

#include "base/log.h"
#include "control/core/path.h"
#include "control/observe/exposition.h"
#include "control/sender/values.h"
#include "shell/render.h"

#define DAY_NS (86400 * NS_PER_S)
#define FIELD(member) PARAM_FIELD(struct history_settings, member)

struct history_settings {
	char path[1024];
	int64_t interval;
	int64_t keep;
};

struct opened {
	struct history_writer *writer;
	char path[sizeof(((struct history_settings *)0)->path)];
};

struct history {
	struct opened writing;
	struct opened acquired; /* for a draft */
	uint32_t serial;
	struct history_status logged;
	struct event *timer;
};

extern const struct feature feature_history;

static struct history *
state_of(const struct control *control)
{
	return control_state(control, &feature_history);
}

static const struct history_settings *
settings_of(const struct config *config)
{
	return config_settings(config, &feature_history);
}

int64_t
history_interval_of(const struct config *config)
{
	return settings_of(config)->interval;
}

const char *
history_path_of(const struct config *config)
{
	return settings_of(config)->path;
}

struct history_writer *
history_writer_of(const struct control *control, uint32_t *serial)
{
	*serial = state_of(control)->serial;
	return state_of(control)->writing.writer;
}

static void
close_file(struct opened *opened)
{
	struct history_writer *writer = opened->writer;

	*opened = (struct opened){0};
	if (writer == NULL)
		return;
	task_step_aside();
	history_writer_close(writer);
	task_step_in();
}

static int
acquire(struct control *control, const struct config *draft, struct cause *cause)
{
	struct history *history = state_of(control);
	const char *path = history_path_of(draft);

	if (path[0] == '\0' || strcmp(path, history->writing.path) == 0 ||
	    strcmp(path, history->acquired.path) == 0)
		return 0;
	close_file(&history->acquired);
	task_step_aside();

	struct history_writer *writer = history_writer_open(path, cause);

	task_step_in();
	if (writer == NULL)
		return -EIO;
	history->acquired.writer = writer;
	memcpy(history->acquired.path, path, sizeof(history->acquired.path));
	return 0;
}

static void
settle(struct control *control)
{
	struct history *history = state_of(control);
	const struct history_settings *settings = settings_of(control->config);

	if (strcmp(settings->path, history->writing.path) != 0) {
		const struct opened old = history->writing;

		history->writing =
			settings->path[0] != '\0' ? history->acquired : (struct opened){0};
		history->acquired = old;
		history->serial++;
		history->logged = (struct history_status){0};
	}
	if (history->writing.writer != NULL)
		history_writer_keep(history->writing.writer, settings->keep);
	close_file(&history->acquired);
}

static struct history_status
status_of(const struct control *control)
{
	struct history_writer *writer = state_of(control)->writing.writer;

	return writer != NULL ? history_writer_status(writer) : (struct history_status){0};
}

static void
on_second(evutil_socket_t fd, short what, void *control)
{
	struct history *history = state_of(control);
	const struct history_status status = status_of(control);
	const bool failing = status.fault.text[0] != '\0';

	(void)fd;
	(void)what;
	if (failing && history->logged.fault.text[0] == '\0')
		log_warning("the history is not being written, but probing goes on: %s",
			    status.fault.text);
	if (!failing && history->logged.fault.text[0] != '\0')
		log_info("the history is being written again");
	if (status.lost > 0 && history->logged.lost == 0)
		log_warning("records of the history are being lost, because too many are waiting");
	history->logged = status;
}

static int
start(struct control *control, struct cause *cause)
{
	state_of(control)->timer = control_every(control, NS_PER_S, on_second, control, cause);
	return state_of(control)->timer != NULL ? 0 : -ENOMEM;
}

static void
stop(struct control *control)
{
	control_cancel(state_of(control)->timer);
	close_file(&state_of(control)->writing);
	close_file(&state_of(control)->acquired);
}

static int
metrics(struct control *control, struct exposition *page, struct cause *cause)
{
	const struct history_status status = status_of(control);

	(void)cause;
	if (state_of(control)->writing.writer == NULL)
		return 0;
	expose_level(page, "history_failing", "1 while the history cannot be written",
		     status.fault.text[0] != '\0');
	expose_level(page, "history_waiting", "records that wait to be written", status.waiting);
	expose_counter(page, "history_written", "records written to the history");
	expose_count(page, NULL, status.written);
	expose_counter(page, "history_lost", "records lost because too many were waiting");
	expose_count(page, NULL, status.lost);
	return 0;
}

static int
run_show(struct invocation *call)
{
	const struct history_settings *settings = settings_of(call->control->config);
	const struct history_status status = status_of(call->control);

	call->data = json_pack(
		"{so sI sI sI sI sI sI so}", "file",
		settings->path[0] != '\0' ? json_text(settings->path) : json_null(), "interval_ns",
		JSON_INT(settings->interval), "keep_ns", JSON_INT(settings->keep), "written",
		JSON_INT(status.written), "waiting", JSON_INT(status.waiting), "lost",
		JSON_INT(status.lost), "errors", JSON_INT(status.errors), "fault",
		status.fault.text[0] != '\0' ? json_text(status.fault.text) : json_null());
	render_fields(call->data, call->out);
	return 0;
}

/* `history off` has no values, and so sets no path. */
static int
run_file(struct invocation *call)
{
	struct history_settings *settings = draft_settings(call->draft, &feature_history);
	const char *given = ((const struct history_settings *)call->values)->path;

	memset(settings->path, 0, sizeof(settings->path));
	return given[0] != '\0' ? path_resolve(call, given, settings->path, sizeof(settings->path))
				: 0;
}

static void
print(const struct config *config, FILE *out)
{
	if (history_path_of(config)[0] == '\0')
		return;
	fputs("history file ", out);
	words_print_quoted(out, history_path_of(config));
	fputc('\n', out);
}

static int
parse_interval(const struct param *param, const char *text, void *field, struct cause *cause)
{
	if (param_quantity.parse(param, text, field, cause) < 0)
		return -EINVAL;
	if (*(const int64_t *)field % NS_PER_S != 0)
		return cause_set(cause, EINVAL, "an interval is a whole number of seconds");
	return 0;
}

static void
print_interval(const struct param *param, const void *field, FILE *out)
{
	param_quantity.print(param, field, out);
}

static const struct param_type whole_seconds = {parse_interval, print_interval};

static const struct param set_options[] = {
	{"history-interval", &whole_seconds, FIELD(interval),
	 "the length of an interval; a change restarts the senders", .kind = QUANTITY_DURATION,
	 .least = NS_PER_S, .greatest = DAY_NS, .preset = "60s", .argument = "TIME"},
	{"history-keep", &param_quantity, FIELD(keep), "how long the history keeps results",
	 .kind = QUANTITY_DURATION, .least = NS_PER_S, .greatest = 36500 * DAY_NS, .preset = "400d",
	 .argument = "TIME"},
	{0},
};

static const struct param params[] = {
	{"PATH", &param_path, FIELD(path), .help = "an SQLite file, which is made if need be"},
	{0},
};

static const struct command commands[] = {
	{"history file PATH", "Store the senders' intervals, outages and events",
	 COMMAND_CONFIGURES, run_file, .params = params},
	{"history off", "Stop storing them", COMMAND_CONFIGURES, .run = run_file},
	{"show history", "Show how the writing of the history goes", .run = run_show},
	{0},
};

const struct feature feature_history = {
	.commands = commands,
	.settings_size = sizeof(struct history_settings),
	.set_options = set_options,
	.print = print,
	.state_size = sizeof(struct history),
	.start = start,
	.stop = stop,
	.acquire = acquire,
	.settle = settle,
	.metrics = metrics,
};
