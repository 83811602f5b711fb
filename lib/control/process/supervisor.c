/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/process/supervisor.h"

#include <unistd.h>

/* Notify the watchdog several times in each timeout, so that one late message causes no restart. */
#define NOTIFICATIONS_PER_TIMEOUT 3

static void
tell(const struct supervisor *supervisor, const char *state)
{
	sendto(supervisor->fd, state, strlen(state), MSG_NOSIGNAL,
	       (const struct sockaddr *)&supervisor->address, supervisor->address_length);
}

static void
on_ready(evutil_socket_t fd, short what, void *supervisor)
{
	(void)fd;
	(void)what;
	tell(supervisor, "READY=1");
}

/* Notify only if every worker responds, so that a stuck worker causes a restart too. */
static void
on_watchdog(evutil_socket_t fd, short what, void *argument)
{
	struct supervisor *supervisor = argument;
	struct cause ignored;

	(void)fd;
	(void)what;
	if (dataplane_wait(&supervisor->control->dataplane, &ignored) == 0)
		tell(supervisor, "WATCHDOG=1");
}

/* Returns 0 if there is no watchdog, or if it is meant for another process. */
static int64_t
watchdog_timeout_ns(void)
{
	const char *pid = getenv("WATCHDOG_PID");
	int64_t us = strtoll(getenv("WATCHDOG_USEC") ?: "", NULL, 10);

	if (us <= 0 || (pid != NULL && strtol(pid, NULL, 10) != getpid()))
		return 0;
	return MIN(us, INT64_MAX / NS_PER_US) * NS_PER_US;
}

int
supervisor_start(struct supervisor *supervisor, struct control *control, struct cause *cause)
{
	const char *path = getenv("NOTIFY_SOCKET") ?: "";
	const int64_t timeout_ns = watchdog_timeout_ns();
	const size_t length = strlen(path);

	*supervisor = (struct supervisor){.control = control, .address.sun_family = AF_UNIX};
	if (length == 0)
		return 0;
	if (strchr("/@", path[0]) == NULL || length >= sizeof(supervisor->address.sun_path))
		return cause_set(cause, EINVAL, "NOTIFY_SOCKET does not name a Unix socket");
	supervisor->fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (supervisor->fd < 0)
		return cause_set(cause, EIO, "cannot reach the service manager: %m");
	memcpy(supervisor->address.sun_path, path, length);
	if (path[0] == '@')
		supervisor->address.sun_path[0] = '\0';
	supervisor->address_length = offsetof(struct sockaddr_un, sun_path) + length;
	supervisor->ready = event_new(control->loop, -1, 0, on_ready, supervisor);
	if (supervisor->ready == NULL)
		return out_of_memory(cause);
	control->ready = supervisor->ready;
	if (timeout_ns == 0)
		return 0;
	supervisor->watchdog = control_every(control, timeout_ns / NOTIFICATIONS_PER_TIMEOUT,
					     on_watchdog, supervisor, cause);
	return supervisor->watchdog != NULL ? 0 : -ENOMEM;
}

void
supervisor_stop(struct supervisor *supervisor)
{
	if (supervisor->address_length == 0)
		return;
	tell(supervisor, "STOPPING=1");
	control_cancel(supervisor->ready);
	control_cancel(supervisor->watchdog);
	close(supervisor->fd);
}
