/* SPDX-License-Identifier: BSD-3-Clause */
/* Keeps the workers' timebase true, and each port's time, which depends on its link too. */
#include <sys/timerfd.h>
#include <unistd.h>

#include "control/clock/follower.h"
#include "control/core/control.h"
#include "control/ports/link.h"
#include "shell/render.h"

/* A slew of 500 ppm that starts just after one read is 5 us out by the next. */
#define UPDATE_INTERVAL_NS (10 * NS_PER_MS)

/* Reads 1 ms apart give the rate to a few ppm before the first packet. */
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

/* Without memory the port keeps its last time, which soon expires into software timestamps. */
static void
update_port(struct control *control, uint16_t id)
{
	struct port *port = &control->dataplane.ports[id];
	const struct port_options *options =
		control->config != NULL ? &control->config->ports[id] : &port->state.options;
	struct port_time time, *copy = NULL;

	if (follower_update(&control->timekeeping->followers[id], &control->timekeeping->keeper,
			    options, &time)) {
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
	struct timebase *timebase = malloc(sizeof(*timebase));

	if (timebase == NULL)
		return -ENOMEM;
	timekeeper_update(&control->timekeeping->keeper);
	*timebase = control->timekeeping->keeper.timebase;
	dataplane_retire(&control->dataplane,
			 (void *)atomic_exchange(&control->dataplane.shared.timebase, timebase),
			 free);
	for (uint16_t id = 0; id < control->dataplane.port_count; id++)
		update_port(control, id);
	return 0;
}

/* A timer that never fires, but that the kernel cancels the moment the clock is stepped. */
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

static void
on_link_timer(evutil_socket_t fd, short what, void *argument)
{
	struct dataplane *dataplane = argument;

	(void)fd;
	(void)what;
	for (uint16_t id = 0; id < dataplane->port_count; id++)
		link_follow(&dataplane->ports[id]);
}

/* A new correction applies to the next packet, and not only after the next update. */
static void
settle(struct control *control)
{
	for (uint16_t id = 0; id < control->dataplane.port_count; id++) {
		const struct port_options *options = &control->config->ports[id];
		const struct port_time *time = atomic_load(&control->dataplane.ports[id].time);

		if (options->ingress_latency_ns != (time != NULL ? time->ingress_ns : 0) ||
		    options->egress_latency_ns != (time != NULL ? time->egress_ns : 0))
			update_port(control, id);
	}
}

static int
start(struct control *control, struct cause *cause)
{
	struct timekeeping *state = calloc(1, sizeof(*state));

	if (state == NULL)
		return out_of_memory(cause);
	control->timekeeping = state;
	state->keeper.source = (struct clock_source){read_ticks, read_ns, read_quality, NULL};
	state->step_fd = timerfd_create(CLOCK_REALTIME, TFD_CLOEXEC | TFD_NONBLOCK);
	if (state->step_fd < 0 || watch_for_step(state->step_fd) < 0)
		return cause_set(cause, EIO, "cannot watch the system clock: %m");
	on_link_timer(-1, 0, &control->dataplane);
	for (uint16_t id = 0; id < control->dataplane.port_count; id++)
		follower_init(&state->followers[id], &control->dataplane.ports[id]);
	for (int i = 0; i < FIRST_UPDATES; i++) {
		usleep(FIRST_INTERVAL_US);
		if (update(control) < 0)
			return out_of_memory(cause);
	}
	state->timer = control_every(control, UPDATE_INTERVAL_NS, on_update, control, cause);
	state->link_timer =
		control_every(control, LINK_INTERVAL_NS, on_link_timer, &control->dataplane, cause);
	state->step_event = control_watch(control, state->step_fd, on_update, control, cause);
	return state->timer != NULL && state->link_timer != NULL && state->step_event != NULL
		       ? 0
		       : -ENOMEM;
}

static void
stop(struct control *control)
{
	struct timekeeping *state = control->timekeeping;

	if (state == NULL)
		return;
	control_cancel(state->timer);
	control_cancel(state->link_timer);
	control_cancel(state->step_event);
	if (state->step_fd >= 0)
		close(state->step_fd);
	free((void *)atomic_exchange(&control->dataplane.shared.timebase, NULL));
	for (uint16_t id = 0; id < control->dataplane.port_count; id++)
		free((void *)atomic_exchange(&control->dataplane.ports[id].time, NULL));
	free(state);
}

static int
run_show_clock(struct invocation *call)
{
	static const char *const leaps[] = {"delete", "none", "insert"};
	const struct timekeeper *keeper = &call->control->timekeeping->keeper;

	call->data = json_pack(
		"{sb sI si ss sI sI sI sI ss}", "synchronised", keeper->quality.synchronised,
		"error_ns", (json_int_t)error_estimate_ns(keeper->timebase.error_estimate),
		"tai_offset", keeper->quality.tai_offset, "tai_offset_from",
		keeper->quality.tai_from_kernel ? "kernel" : "default", "frequency_hz",
		(json_int_t)clock_map_hz(&keeper->fit.map), "residual_ns",
		(json_int_t)keeper->fit.residual_ns, "steps", (json_int_t)keeper->steps,
		"rate_changes", (json_int_t)keeper->fit.restarts, "leap_second",
		leaps[clock_pending_leap() + 1]);
	/* Telemetry has neither arrays of dictionaries nor a third level. */
	for (uint16_t id = 0; id < call->control->dataplane.port_count; id++) {
		char name[sizeof("port_65535")];

		snprintf(name, sizeof(name), "port_%u", id);
		json_put(call->data, name,
			 follower_describe(&call->control->timekeeping->followers[id], keeper));
	}
	render_fields(call->data, call->out);
	return 0;
}

static const struct command commands[] = {
	{"show clock", "Show how well time is known", .run = run_show_clock},
	{0},
};

const struct feature feature_timekeeping = {
	.commands = commands, .start = start, .settle = settle, .stop = stop};
