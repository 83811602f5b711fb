/* SPDX-License-Identifier: BSD-3-Clause */
/* Measures how long the control loop goes without a turn for its timers. */
#include "base/log.h"
#include "control/core/control.h"
#include "control/observe/exposition.h"
#include "control/observe/telemetry.h"
#include "shell/render.h"

/* A stall is the whole gap between two ticks, so it is overstated by at most this. */
#define TICK_NS (2 * NS_PER_MS)

struct stalls {
	struct event *timer;
	int64_t last_tick_ns; /* 0 until the loop runs */
	int64_t longest_ns;
};

extern const struct feature feature_stalls;

static struct stalls *
state_of(const struct control *control)
{
	return control_state(control, &feature_stalls);
}

static void
on_tick(evutil_socket_t fd, short what, void *argument)
{
	struct stalls *stalls = argument;
	const int64_t now_ns = clock_read_ns(CLOCK_MONOTONIC);

	(void)fd;
	(void)what;
	if (stalls->last_tick_ns != 0)
		stalls->longest_ns = MAX(stalls->longest_ns, now_ns - stalls->last_tick_ns);
	stalls->last_tick_ns = now_ns;
}

static int
start(struct control *control, struct cause *cause)
{
	struct stalls *stalls = state_of(control);

	stalls->timer = control_every(control, TICK_NS, on_tick, stalls, cause);
	return stalls->timer != NULL ? 0 : -ENOMEM;
}

static void
stop(struct control *control)
{
	control_cancel(state_of(control)->timer);
}

static void
clear_stats(struct control *control)
{
	state_of(control)->longest_ns = 0;
}

static int
run_show(struct invocation *call)
{
	call->data = json_pack("{sI si sI}", "longest_stall_ns",
			       JSON_INT(state_of(call->control)->longest_ns), "jobs",
			       tasks_count(call->control->tasks) - 1, "log_lines_lost",
			       JSON_INT(log_lines_lost()));
	render_fields(call->data, call->out);
	return 0;
}

static int
metrics(struct control *control, struct exposition *page, struct cause *cause)
{
	(void)cause;
	expose_gauge(page, "control_longest_stall_seconds",
		     "the longest that ARP, the clock and the watchdog have had to wait");
	expose_value(page, NULL, (double)state_of(control)->longest_ns / NS_PER_S);
	expose_counter(page, "log_lines_lost", "lines left out because the log was not being read");
	expose_count(page, NULL, log_lines_lost());
	return 0;
}

static const struct endpoint telemetry[] = {
	{"/stamp/control", "show control",
	 .help = "The control loop's longest stall. No parameters"},
	{0},
};

static const struct command commands[] = {
	{"show control", "Show the control loop's longest stall", .run = run_show},
	{0},
};

const struct feature feature_stalls = {
	.commands = commands,
	.state_size = sizeof(struct stalls),
	.start = start,
	.stop = stop,
	.telemetry = telemetry,
	.metrics = metrics,
	.clear_stats = clear_stats,
};
