/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/host/iface.h"

#include <linux/rtnetlink.h>

#include "base/log.h"
#include "control/core/commit.h"
#include "control/drops/drops.h"
#include "control/host/iface_hosts.h"
#include "control/host/iface_port.h"
#include "control/host/iface_rules.h"
#include "control/observe/port_status.h"

/* The kernel announces no change in an interface's number of queues. */
#define CHECK_INTERVAL_NS NS_PER_S

struct ifaces {
	size_t count;
	struct iface each[MAX_PORTS];
	struct links links;
	struct iface_hosts hosts;
	uint64_t links_read;  /* counts their changes */
	bool reading_wanted;  /* a task is about to read them */
	bool reading_owed;    /* no task could be started for that */
	bool surplus_checked; /* since the links last changed */
	struct mnl_socket *netlink;
	struct mnl_socket *reader; /* for use beside the loop */
	struct mnl_socket *monitor;
	struct event *monitor_event;
	struct event *timer;
};

/** What a configuration remembers, so that a commit need not learn the addresses again. */
struct learned {
	uint64_t links_read;
};

extern const struct feature feature_ifaces;

static struct ifaces *
state_of(const struct control *control)
{
	return control_state(control, &feature_ifaces);
}

/* The loop declares `iface`. */
#define IFACES_FOREACH(ifaces)                                                                     \
	for (struct iface *iface = (ifaces)->each; iface < (ifaces)->each + (ifaces)->count;       \
	     iface++)

const struct links *
iface_links(const struct control *control)
{
	return &state_of(control)->links;
}

static void
warn_of_left_out(const struct links *links)
{
	const struct link_state *member = &links->left_out;

	if (member->ifindex == 0)
		return;

	const char *master = links_find(links, member->master)->state.name;

	log_warning(
		"%s has members without an --iface, such as %s, and test packets that come in by them get no reply; add one for each, or use '--iface %s'",
		master, member->name, master);
}

/* Reads the links and addresses again. Returns 1 if the rules need to change, 0, or an error. */
static int
read_kernel_state(struct control *control)
{
	struct ifaces *ifaces = state_of(control);
	const size_t count = ifaces->count;
	struct served_link copies[MAX_PORTS], *served[MAX_PORTS];
	struct links old = ifaces->links, fresh;

	for (size_t i = 0; i < count; i++) {
		copies[i] = ifaces->each[i].link;
		served[i] = &copies[i];
	}
	/* A host may have thousands of links and addresses. */
	task_step_aside();

	const int rc = links_read(&fresh, ifaces->reader, served, count);
	const bool changed = rc == 0 && !links_equal(&old, &fresh);

	task_step_in();
	if (rc < 0)
		return rc;
	for (size_t i = 0; i < count; i++)
		ifaces->each[i].link = copies[i];
	ifaces->links = fresh;
	ifaces->links_read += changed;
	if (old.left_out.ifindex != ifaces->links.left_out.ifindex)
		warn_of_left_out(&ifaces->links);
	links_free(&old);
	if (changed)
		iface_hosts_follow(&ifaces->hosts, control, &ifaces->links, ifaces->netlink);
	ifaces->surplus_checked &= !changed;
	return changed;
}

/* Makes a DPDK port for each --iface. */
static int
attach(struct control *control, const struct config *config, struct dataplane_setup *setup,
       struct cause *cause)
{
	struct ifaces *ifaces = state_of(control);
	int rc = 0;

	(void)config;
	if (control->iface_count == 0)
		return 0;
	/* Subscribe before reading the state, so that no change is missed in between. */
	ifaces->monitor = netlink_open(RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR);
	ifaces->netlink = netlink_open(0);
	ifaces->reader = netlink_open(0);
	if (ifaces->monitor == NULL || ifaces->reader == NULL || ifaces->netlink == NULL)
		return cause_set(cause, EIO, "cannot open a netlink socket: %m");
	for (size_t i = 0; i < control->iface_count && rc == 0; i++)
		rc = iface_port_open(&ifaces->each[ifaces->count++], control->ifaces[i],
				     ifaces->netlink, setup, cause);
	if (rc < 0)
		return rc;
	rc = read_kernel_state(control);
	return rc < 0 ? cause_set(cause, EIO, "cannot list the host's interfaces: %s",
				  strerror(-rc))
		      : 0;
}

static void
detach(struct control *control)
{
	struct ifaces *ifaces = state_of(control);

	iface_hosts_follow(&ifaces->hosts, control, NULL, NULL);
	IFACES_FOREACH(ifaces)
		iface_port_close(iface, ifaces->netlink);
	links_free(&ifaces->links);
	if (ifaces->monitor != NULL)
		mnl_socket_close(ifaces->monitor);
	if (ifaces->reader != NULL)
		mnl_socket_close(ifaces->reader);
	if (ifaces->netlink != NULL)
		mnl_socket_close(ifaces->netlink);
}

static void
published(struct control *control)
{
	IFACES_FOREACH(state_of(control))
		iface_port_steer(iface, control->rules, iface_links(control));
}

/* Adds the interface's name and link state, and the frames that the kernel dropped. */
static void
amend_port(struct control *control, uint16_t port, struct port_status *status)
{
	IFACES_FOREACH(state_of(control)) {
		if (iface->link.port != port)
			continue;
		status->name = iface->link.state.name;
		status->up = iface->link.state.up;
		status->counts[PORT_RX_MISSED] += af_packet_missed(&iface->af_packet, false);
	}
}

static void
clear_port(struct control *control, uint16_t port)
{
	IFACES_FOREACH(state_of(control))
		if (iface->link.port == port)
			af_packet_missed(&iface->af_packet, true);
}

static int
acquire(struct control *control, const struct config *draft, struct cause *cause)
{
	return iface_hosts_hold_ports(&state_of(control)->hosts, &draft->rules, cause);
}

static void
settle(struct control *control)
{
	struct ifaces *ifaces = state_of(control);

	iface_hosts_release_ports(&ifaces->hosts, &control->config->rules);
	if (!ifaces->surplus_checked)
		iface_rules_warn_of_surplus(&control->config->rules, &ifaces->links);
	ifaces->surplus_checked = true;
}

static int
finish(struct control *control, struct config *draft, struct cause *cause)
{
	(void)cause;
	if (control == NULL)
		return 0;

	struct learned *learned = draft_settings(draft, &feature_ifaces);

	if (control->config == NULL || learned->links_read != state_of(control)->links_read ||
	    !table_is_same(&draft->rules.tables[RULES_ADDRESSES],
			   &control->config->rules.tables[RULES_ADDRESSES])) {
		task_step_aside();
		iface_rules_fill_addresses(&draft->rules, iface_links(control));
		task_step_in();
	}
	learned->links_read = state_of(control)->links_read;
	IFACES_FOREACH(state_of(control))
		iface_rules_fill_port(&draft->rules.ports[iface->link.port], iface_links(control),
				      &iface->link);
	return 0;
}

/* An interface that has gone does not end the program while other ports can still be served. */
static void
on_check(evutil_socket_t fd, short what, void *argument)
{
	struct control *control = argument;
	struct cause cause = {"every interface has been deleted"}, failure;
	unsigned int gone = 0;
	uint32_t on_af_xdp = 0;
	int rc = 0;

	(void)fd;
	(void)what;
	IFACES_FOREACH(state_of(control)) {
		rc = rc ?: iface_port_check(iface, &cause);
		gone += iface->link.gone;
		on_af_xdp |= (uint32_t)(iface->af_xdp != NULL) << iface->link.port;
	}
	iface_hosts_warn_of_discarded(&state_of(control)->hosts, iface_links(control), on_af_xdp);
	if (rc == 0 && gone < control->dataplane.port_count)
		return;
	cause_write(&failure, "%s; this needs a restart, which a service manager will make",
		    cause.text);
	control_fail(control, &failure);
}

static void
log_change(const struct served_link *was, const struct served_link *now)
{
	if (now->gone && !was->gone) {
		log_warning("%s has been deleted", was->state.name);
		return;
	}
	if (strcmp(was->state.name, now->state.name) != 0)
		log_info("%s is now called %s; use that name at the next start", was->state.name,
			 now->state.name);
	if (was->state.mtu != now->state.mtu)
		log_info("%s now has an MTU of %u", now->state.name, now->state.mtu);
	if (was->state.up != now->state.up)
		log_info("%s is %s", now->state.name, now->state.up ? "up" : "down");
}

static void
follow_kernel(void *argument)
{
	struct control *control = argument;
	struct ifaces *ifaces = state_of(control);
	struct served_link before[MAX_PORTS];
	const size_t count = ifaces->count;

	task_lock(&control->running);
	ifaces->reading_wanted = false;
	for (size_t i = 0; i < count; i++)
		before[i] = ifaces->each[i].link;

	const int changed = read_kernel_state(control);

	if (changed < 0)
		log_warning("cannot list the host's interfaces: %s", strerror(-changed));
	if (changed > 0)
		control_refresh(control);
	for (size_t i = 0; i < count; i++)
		log_change(&before[i], &ifaces->each[i].link);
	on_check(-1, 0, control);
	task_unlock(&control->running);
}

static void
want_reading(struct control *control)
{
	struct ifaces *ifaces = state_of(control);
	struct cause cause;

	if (ifaces->reading_wanted)
		return;
	ifaces->reading_wanted = task_start(control->tasks, follow_kernel, control, &cause) == 0;
	if (!ifaces->reading_wanted && !ifaces->reading_owed)
		log_warning("cannot follow a change in the system yet: %s", cause.text);
	ifaces->reading_owed = !ifaces->reading_wanted;
}

/* Discards the messages and reads the state again, which also works if some messages were lost. */
static void
on_kernel_change(evutil_socket_t fd, short what, void *control)
{
	const int most_messages = 1024;

	(void)what;
	for (int i = 0; i < most_messages && (recv(fd, NULL, 0, 0) >= 0 || errno == ENOBUFS); i++)
		continue;
	want_reading(control);
}

static void
on_timer(evutil_socket_t fd, short what, void *control)
{
	if (state_of(control)->reading_owed)
		want_reading(control);
	on_check(fd, what, control);
}

static void
gather_strays(struct control *control)
{
	IFACES_FOREACH(state_of(control))
		if (iface->af_xdp != NULL)
			af_xdp_gather_strays(iface->af_xdp, control, iface->link.port);
}

static int
start(struct control *control, struct cause *cause)
{
	struct ifaces *ifaces = state_of(control);

	if (ifaces->count == 0)
		return 0;
	IFACES_FOREACH(ifaces) {
		if (iface_port_start(iface, ifaces->netlink, cause) < 0)
			return -EIO;
		if (!iface->link.state.up)
			log_warning("%s is down", iface->asked);
	}
	drops_set_source(control, gather_strays);
	ifaces->monitor_event = control_watch(control, mnl_socket_get_fd(ifaces->monitor),
					      on_kernel_change, control, cause);
	ifaces->timer = control_every(control, CHECK_INTERVAL_NS, on_timer, control, cause);
	return ifaces->monitor_event != NULL && ifaces->timer != NULL ? 0 : -ENOMEM;
}

static void
stop(struct control *control)
{
	control_cancel(state_of(control)->monitor_event);
	control_cancel(state_of(control)->timer);
}

const struct feature feature_ifaces = {
	.settings_size = sizeof(struct learned),
	.state_size = sizeof(struct ifaces),
	.attach = attach,
	.start = start,
	.stop = stop,
	.detach = detach,
	.finish = finish,
	.acquire = acquire,
	.published = published,
	.settle = settle,
	.amend_port = amend_port,
	.clear_port = clear_port,
};
