/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/core/control.h"

static struct event *
add_event(struct event *event, const struct timeval *interval, struct cause *cause)
{
	if (event != NULL && event_add(event, interval) == 0)
		return event;
	control_cancel(event);
	cause_write(cause, "cannot add to the event loop");
	return NULL;
}

struct event *
control_every(struct control *control, int64_t interval_ns, event_callback_fn callback,
	      void *argument, struct cause *cause)
{
	const struct timeval interval = {interval_ns / NS_PER_S,
					 interval_ns % NS_PER_S / NS_PER_US};

	return add_event(event_new(control->loop, -1, EV_PERSIST, callback, argument), &interval,
			 cause);
}

struct event *
control_watch(struct control *control, int fd, event_callback_fn callback, void *argument,
	      struct cause *cause)
{
	return add_event(event_new(control->loop, fd, EV_READ | EV_PERSIST, callback, argument),
			 NULL, cause);
}
