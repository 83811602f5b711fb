/* SPDX-License-Identifier: BSD-3-Clause */
/* Keeps the workers' timebase true. */
#include <sys/timerfd.h>
#include <unistd.h>

#include "control/control.h"
#include "shell/render.h"

/* A slew of 500 ppm that starts just after one read is 5 us out by the next. */
#define UPDATE_INTERVAL_NS (10 * NS_PER_MS)

/* Reads 1 ms apart give the rate to a few ppm before the first packet. */
#define FIRST_UPDATES 8
#define FIRST_INTERVAL_US 1000

struct timekeeping {
	struct timekeeper keeper;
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
on_update(evutil_socket_t fd, short what, void *control)
{
	if (what & EV_READ)
		watch_for_step(fd);
	update(control);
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
	for (int i = 0; i < FIRST_UPDATES; i++) {
		timekeeper_update(&state->keeper);
		usleep(FIRST_INTERVAL_US);
	}
	if (update(control) < 0)
		return out_of_memory(cause);
	state->timer = control_every(control, UPDATE_INTERVAL_NS, on_update, control, cause);
	state->step_event = control_watch(control, state->step_fd, on_update, control, cause);
	return state->timer != NULL && state->step_event != NULL ? 0 : -ENOMEM;
}

static void
stop(struct control *control)
{
	struct timekeeping *state = control->timekeeping;

	if (state == NULL)
		return;
	control_cancel(state->timer);
	control_cancel(state->step_event);
	if (state->step_fd >= 0)
		close(state->step_fd);
	free((void *)atomic_exchange(&control->dataplane.shared.timebase, NULL));
	free(state);
}

static int
run_show_clock(struct invocation *call)
{
	const struct timekeeper *keeper = &call->control->timekeeping->keeper;

	call->data = json_pack(
		"{sb sI si ss sI sI sI sI}", "synchronised", keeper->quality.synchronised,
		"error_ns", (json_int_t)error_estimate_ns(keeper->timebase.error_estimate),
		"tai_offset", keeper->quality.tai_offset, "tai_offset_from",
		keeper->quality.tai_from_kernel ? "kernel" : "default", "frequency_hz",
		(json_int_t)clock_fit_hz(&keeper->fit), "residual_ns",
		(json_int_t)keeper->fit.residual_ns, "steps", (json_int_t)keeper->steps,
		"rate_changes", (json_int_t)keeper->fit.restarts);
	render_fields(call->data, call->out);
	return 0;
}

static const struct command commands[] = {
	{"show clock", "Show how well time is known", .run = run_show_clock},
	{0},
};

const struct feature feature_timekeeping = {.commands = commands, .start = start, .stop = stop};
