/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Keeps the workers' timebase and each port's clock mapping up to date. It polls for changes of
 * link and for resets, since both disturb a port's clock.
 */
#include <sys/timerfd.h>
#include <unistd.h>

#include "control/clock/follower.h"
#include "control/core/control.h"
#include "control/observe/exposition.h"
#include "control/observe/telemetry.h"
#include "control/ports/link.h"
#include "control/ports/ports.h"
#include "control/ports/reset.h"
#include "shell/render.h"
#include "wire/tlv.h"

/* A 500 ppm slew that starts just after an update adds 5 us of error by the next. */
#define UPDATE_INTERVAL_NS (10 * NS_PER_MS)

/* A few samples 1 ms apart give the counter's rate to a few ppm before the first packet. */
#define FIRST_UPDATES 8
#define FIRST_INTERVAL_US 1000

/* Some drivers ask the firmware for the link's state, which takes a millisecond. */
#define LINK_INTERVAL_NS (250 * NS_PER_MS)

struct timekeeping {
	struct timekeeper keeper;
	struct follower followers[MAX_PORTS];
	struct event *link_timer;
	struct event *timer;
	struct event *step_event;
	int step_fd;
};

extern const struct feature feature_timekeeping;

static struct timekeeping *
state_of(const struct control *control)
{
	return control_state(control, &feature_timekeeping);
}

static uint64_t
read_ticks(void *context)
{
	(void)context;
	return rte_rdtsc_precise();
}

static int64_t
read_ns(void *context, clockid_t clock)
{
	(void)context;
	return clock_read_ns(clock);
}

static struct clock_quality
read_quality(void *context)
{
	(void)context;
	return clock_quality_read();
}

/* If memory runs out, the old mapping stays. It soon expires, and software timestamps take over. */
static void
update_port(struct control *control, uint16_t id)
{
	struct timekeeping *state = state_of(control);
	struct port *port = &control->dataplane.ports[id];
	const struct port_options *options = control->config != NULL
						     ? &port_options_of(control->config)[id]
						     : &port->state.options;
	struct port_time time, *copy = NULL;

	if (follower_update(&state->followers[id], &state->keeper, options, &time)) {
		copy = malloc(sizeof(*copy));
		if (copy == NULL)
			return;
		*copy = time;
	}

	const struct port_time *old = atomic_exchange(&port->time, copy);

	if (old != NULL)
		dataplane_retire(&control->dataplane, (void *)old, free);
}

static int
update(struct control *control)
{
	struct timekeeper *keeper = &state_of(control)->keeper;
	struct timebase *timebase = malloc(sizeof(*timebase));

	if (timebase == NULL)
		return -ENOMEM;
	timekeeper_update(keeper);
	*timebase = keeper->timebase;
	dataplane_retire(&control->dataplane,
			 (void *)atomic_exchange(&control->dataplane.shared.timebase, timebase),
			 free);
	for (uint16_t id = 0; id < control->dataplane.port_count; id++)
		update_port(control, id);
	return 0;
}

/* Arms a timer that never fires, but wakes the loop when a step of the clock cancels it. */
static int
watch_for_step(int fd)
{
	const struct itimerspec never = {.it_value.tv_sec = INT64_MAX / NS_PER_S};

	return timerfd_settime(fd, TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET, &never, NULL);
}

static void
on_update(evutil_socket_t fd, short what, void *argument)
{
	struct control *control = argument;

	if (what & EV_READ)
		watch_for_step(fd);
	update(control);
}

static int
follow_reset(struct control *control, uint16_t id, struct cause *cause)
{
	struct port *port = &control->dataplane.ports[id];
	const int rc = reset_poll(&control->dataplane, port, control->rules, cause);

	if (rc <= 0)
		return rc;
	follower_forget_clock(&state_of(control)->followers[id]);
	update_port(control, id);
	return reset_resume(&control->dataplane, port, cause);
}

static void
on_link_timer(evutil_socket_t fd, short what, void *argument)
{
	struct control *control = argument;
	struct cause cause;

	(void)fd;
	(void)what;
	for (uint16_t id = 0; id < control->dataplane.port_count; id++) {
		if (follow_reset(control, id, &cause) < 0) {
			control_fail(control, &cause);
			return;
		}
		link_follow(&control->dataplane.ports[id]);
	}
}

/* Applies a changed latency correction at once, without waiting for the next update. */
static void
settle(struct control *control)
{
	for (uint16_t id = 0; id < control->dataplane.port_count; id++) {
		const struct port_options *options = &port_options_of(control->config)[id];
		const struct port_time *time = atomic_load(&control->dataplane.ports[id].time);

		if (options->ingress_latency_ns != (time != NULL ? time->ingress_ns : 0) ||
		    options->egress_latency_ns != (time != NULL ? time->egress_ns : 0))
			update_port(control, id);
	}
}

static int
start(struct control *control, struct cause *cause)
{
	struct timekeeping *state = state_of(control);

	state->keeper.source = (struct clock_source){read_ticks, read_ns, read_quality, NULL};
	state->step_fd = timerfd_create(CLOCK_REALTIME, TFD_CLOEXEC | TFD_NONBLOCK);
	if (state->step_fd < 0 || watch_for_step(state->step_fd) < 0)
		return cause_set(cause, EIO, "cannot watch the system clock: %m");
	for (uint16_t id = 0; id < control->dataplane.port_count; id++) {
		link_follow(&control->dataplane.ports[id]);
		follower_init(&state->followers[id], &control->dataplane.ports[id]);
	}
	for (int i = 0; i < FIRST_UPDATES; i++) {
		usleep(FIRST_INTERVAL_US);
		if (update(control) < 0)
			return out_of_memory(cause);
	}
	state->timer = control_every(control, UPDATE_INTERVAL_NS, on_update, control, cause);
	state->link_timer = control_every(control, LINK_INTERVAL_NS, on_link_timer, control, cause);
	state->step_event = control_watch(control, state->step_fd, on_update, control, cause);
	return state->timer != NULL && state->link_timer != NULL && state->step_event != NULL
		       ? 0
		       : -ENOMEM;
}

static void
stop(struct control *control)
{
	struct timekeeping *state = state_of(control);

	control_cancel(state->timer);
	control_cancel(state->link_timer);
	control_cancel(state->step_event);
	if (state->step_fd >= 0)
		close(state->step_fd);
	free((void *)atomic_exchange(&control->dataplane.shared.timebase, NULL));
	for (uint16_t id = 0; id < control->dataplane.port_count; id++)
		free((void *)atomic_exchange(&control->dataplane.ports[id].time, NULL));
}

static int
run_show_clock(struct invocation *call)
{
	static const char *const leaps[] = {"delete", "none", "insert"};
	const struct timekeeper *keeper = &state_of(call->control)->keeper;

	call->data = json_pack(
		"{sb sI si ss sI sI sI sI ss}", "synchronised", keeper->quality.synchronised,
		"error_ns", (json_int_t)error_estimate_ns(keeper->timebase.error_estimate),
		"tai_offset", keeper->quality.tai_offset, "tai_offset_from",
		keeper->quality.tai_from_kernel ? "kernel" : "default", "frequency_hz",
		(json_int_t)clock_map_hz(&keeper->fit.map), "residual_ns",
		(json_int_t)keeper->fit.residual_ns, "steps", (json_int_t)keeper->steps,
		"rate_changes", (json_int_t)keeper->fit.restarts, "leap_second",
		leaps[clock_pending_leap() + 1]);
	/* Each port is a top-level member, because telemetry allows no deeper nesting. */
	for (uint16_t id = 0; id < call->control->dataplane.port_count; id++) {
		char name[sizeof("port_65535")];

		snprintf(name, sizeof(name), "port_%u", id);
		json_put(call->data, name,
			 follower_describe(&state_of(call->control)->followers[id], keeper));
	}
	render_fields(call->data, call->out);
	return 0;
}

static void
expose_seconds(struct exposition *page, const char *name, const char *help, double ns)
{
	expose_gauge(page, name, help);
	expose_value(page, NULL, ns / NS_PER_S);
}

static void
port_metrics(const struct control *control, struct exposition *page)
{
	const struct timekeeping *state = state_of(control);
	char number[sizeof("65535")];

	expose_gauge(page, "port_hardware_timestamps",
		     "1 while the NIC takes the port's timestamps");
	for (uint16_t id = 0; id < control->dataplane.port_count; id++) {
		json_t *port = follower_describe(&state->followers[id], &state->keeper);

		snprintf(number, sizeof(number), "%u", id);
		expose_count(page, LABELS("port", number, "direction", "receive"),
			     strcmp(json_get_text(port, "receive"), "hardware") == 0);
		expose_count(page, LABELS("port", number, "direction", "transmit"),
			     strcmp(json_get_text(port, "transmit"), "scheduled") == 0);
		json_decref(port);
	}
	expose_counter(page, "port_timestamp_events",
		       "packets, by what came of the port's timestamp");
	for (uint16_t id = 0; id < control->dataplane.port_count; id++) {
		snprintf(number, sizeof(number), "%u", id);
		COUNTERS_FOREACH(counter, timestamp_counters)
			expose_count(page, LABELS("port", number, "event", counter->name),
				     timestamps_total(control->dataplane.ports[id].timestamps,
						      counter->id));
	}
}

static int
metrics(struct control *control, struct exposition *page, struct cause *cause)
{
	const struct timekeeper *keeper = &state_of(control)->keeper;

	(void)cause;
	expose_level(page, "clock_synchronised", "1 while the kernel calls the clock synchronised",
		     keeper->quality.synchronised);
	expose_seconds(page, "clock_error_seconds", "the Error Estimate in our packets",
		       (double)error_estimate_ns(keeper->timebase.error_estimate));
	expose_seconds(page, "clock_residual_seconds", "how well the CPU's counter fits the clock",
		       (double)keeper->fit.residual_ns);
	expose_level(page, "clock_frequency_hertz", "the measured rate of the CPU's counter",
		     clock_map_hz(&keeper->fit.map));
	expose_level(page, "clock_tai_offset_seconds", "how far TAI is ahead of UTC",
		     keeper->quality.tai_offset);
	expose_counter(page, "clock_steps", "times that the system clock was set");
	expose_count(page, NULL, keeper->steps);
	port_metrics(control, page);
	return 0;
}

static const struct param set_options[] = {
	{"sync-source", &param_choice, PARAM_FIELD(struct rules, sync_source),
	 "what disciplines the system clock", .least = SYNC_SOURCE_NTP,
	 .choices = "ntp|ptp|ssu|gnss"},
	{0},
};

static const struct counter_group counters[] = {
	{"show clock, for a port that has timestamps", timestamp_counters},
	{0},
};

static const struct endpoint telemetry[] = {
	{"/stamp/clock", "show clock", .help = "The state of the clock. No parameters"},
	{0},
};

static const struct command commands[] = {
	{"show clock", "Show how well time is known", .run = run_show_clock},
	{0},
};

const struct feature feature_timekeeping = {
	.commands = commands,
	.set_options = set_options,
	.state_size = sizeof(struct timekeeping),
	.start = start,
	.stop = stop,
	.settle = settle,
	.counters = counters,
	.telemetry = telemetry,
	.metrics = metrics,
};
