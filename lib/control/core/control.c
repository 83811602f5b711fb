/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/core/control.h"

#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "base/log.h"
#include "base/textfile.h"
#include "control/core/load.h"
#include "control/host/iface.h"
#include "control/ports/devices.h"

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

static int
make_loop(struct control *control, struct cause *cause)
{
	struct event_config *options = event_config_new();

	if (options == NULL)
		return out_of_memory(cause);
	/* The coarse clock ticks every 4 ms, which is slower than the host ring must be emptied. */
	event_config_set_flag(options, EVENT_BASE_FLAG_PRECISE_TIMER);
	control->loop = event_base_new_with_config(options);
	event_config_free(options);
	return control->loop != NULL ? 0 : cause_set(cause, ENOMEM, "cannot make the event loop");
}

static int
start_ports_as(struct control *control, const struct config *config, struct cause *cause)
{
	struct dataplane *dataplane = &control->dataplane;
	struct dataplane_setup setup = {
		.sessions = config->globals.sessions,
		.backlog = config->globals.backlog,
		.extra_mbufs = config->globals.extra_mbufs,
	};

	for (size_t port = 0; port < MAX_PORTS; port++)
		setup.ports[port].mtu = config->ports[port].mtu ?: RTE_ETHER_MTU;

	/* In this order the --iface ports do not exist yet when device arguments are added. */
	int rc = devices_add_arguments(config->ports, cause) ?: ifaces_attach(control, &setup, cause) ?: dataplane_probe(dataplane, cause);

	if (rc == 0 && dataplane->port_count == 0)
		return cause_set(
			cause, ENODEV,
			"there is no port; give --iface NAME, or bind a NIC to vfio-pci, or give an EAL --vdev");
	for (uint16_t id = 0; id < dataplane->port_count && rc == 0; id++) {
		dataplane->ports[id].state.options = config->ports[id];
		rc = devices_choose_profile(id, &config->ports[id], &setup.ports[id].profile,
					    cause);
	}
	return rc ?: dataplane_prepare(dataplane, &setup, cause);
}

/* Some settings are needed before the ports start, so the commands are read once for those. */
static int
start_ports(struct control *control, struct cause *cause)
{
	struct config *config = load_config(NULL, &control->sources, cause);
	int rc = config != NULL ? start_ports_as(control, config, cause) : -EINVAL;

	config_destroy(config);
	return rc;
}

int
control_start(struct control *control, struct cause *cause)
{
	textfile_refuse_streams();

	int rc = make_loop(control, cause) ?: start_ports(control, cause);

	while (rc == 0 && features[control->features_started] != NULL) {
		const struct feature *feature = features[control->features_started++];

		rc = feature->start != NULL ? feature->start(control, cause) : 0;
	}
	if (rc < 0)
		return rc;

	struct config *draft = load_config(control, &control->sources, cause);

	if (draft == NULL || control_commit(control, draft, cause) < 0)
		return -EINVAL;
	dataplane_launch(&control->dataplane);
	return 0;
}

static void
on_signal(evutil_socket_t fd, short what, void *argument)
{
	struct control *control = argument;
	struct signalfd_siginfo info;
	struct cause cause;

	(void)what;
	if (read(fd, &info, sizeof(info)) != sizeof(info))
		return;
	if (info.ssi_signo != SIGHUP)
		event_base_loopexit(control->loop, NULL);
	else if (load_again(control, &cause) < 0)
		log_info("reload failed, and nothing has changed: %s", cause.text);
	else
		log_info("reloaded");
}

int
control_run(struct control *control, struct cause *cause)
{
	sigset_t signals;

	sigemptyset(&signals);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGHUP);

	int fd = signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK);

	if (fd < 0)
		return cause_set(cause, EIO, "cannot wait for signals: %m");

	struct event *event = control_watch(control, fd, on_signal, control, cause);
	int rc = event == NULL ? -ENOMEM : load_run_actions(control, cause);

	if (rc == 0)
		event_base_dispatch(control->loop);
	control_cancel(event);
	close(fd);
	return rc;
}

unsigned int
control_stop(struct control *control)
{
	dataplane_halt(&control->dataplane);
	while (control->features_started > 0) {
		const struct feature *feature = features[--control->features_started];

		if (feature->stop != NULL)
			feature->stop(control);
	}

	unsigned int lost = dataplane_close(&control->dataplane);

	ifaces_detach(control);
	config_destroy(control->config);
	if (control->loop != NULL)
		event_base_free(control->loop);
	return lost;
}
