/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/host/iface.h"

#include <linux/rtnetlink.h>
#include <unistd.h>

#include "base/log.h"
#include "control/core/commit.h"
#include "control/host/af_packet.h"
#include "control/host/xdp/af_xdp.h"
#include "control/observe/port_status.h"

struct iface {
	struct host host;
	struct af_xdp *af_xdp; /* NULL on af_packet */
	struct af_packet af_packet;
	struct link_state link;
	struct table addresses;
	int *reserved; /* for each UDP port, the socket that holds it, or 0 */
	unsigned int reserved_count;
};

struct ifaces {
	size_t count;
	struct iface each[MAX_PORTS];
	struct mnl_socket *netlink;
	struct mnl_socket *monitor;
	struct event *monitor_event;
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

enum driver_choice {
	DRIVER_BEST = -1,
	DRIVER_AF_XDP,
	DRIVER_AF_PACKET,
};

/* Splits NAME[:DRIVER]. An interface's name cannot contain a colon. */
static int
split_option(const char *option, char name[IF_NAMESIZE], enum driver_choice *driver,
	     struct cause *cause)
{
	const char *colon = strchrnul(option, ':');

	*driver = *colon == ':' ? param_find_choice("af_xdp|af_packet", colon + 1) : DRIVER_BEST;
	if (snprintf(name, IF_NAMESIZE, "%.*s", (int)(colon - option), option) >= IF_NAMESIZE ||
	    (*colon == ':' && *driver == DRIVER_BEST))
		return cause_set(
			cause, EINVAL,
			"--iface takes an interface's NAME, NAME:af_xdp or NAME:af_packet, not '%.64s'",
			option);
	return 0;
}

int
iface_check(const char *option, struct cause *cause)
{
	enum driver_choice driver;
	char name[IF_NAMESIZE];

	if (split_option(option, name, &driver, cause) < 0)
		return -EINVAL;

	int ifindex = if_nametoindex(name);
	struct link_state link = {0};

	if (ifindex == 0)
		return cause_set(cause, ENODEV, "there is no interface '%s'; 'ip link' lists them",
				 name);

	struct mnl_socket *netlink = netlink_open(0);

	if (netlink != NULL) {
		netlink_get_link(netlink, ifindex, &link);
		mnl_socket_close(netlink);
	}
	if (!link.ethernet)
		return cause_set(
			cause, EINVAL,
			"%s is not an Ethernet interface; to try things on one machine, use a veth pair as scripts/demo does",
			name);

	int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
	/* Test for CAP_NET_ADMIN, which the driver needs, with an option that harms nothing. */
	bool permitted =
		fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &(int){0}, sizeof(int)) == 0;

	if (fd >= 0)
		close(fd);
	if (!permitted)
		return cause_set(
			cause, EPERM,
			"no permission to read %s; run as root, or with CAP_NET_RAW, CAP_NET_ADMIN and CAP_NET_BIND_SERVICE",
			name);
	return 0;
}

static void
note_address(const struct ip_prefix *prefix, void *argument)
{
	struct iface *iface = argument;
	const struct local_address address = {*prefix, iface->host.port, VLAN_ANY, .learned = true};
	struct cause cause;

	if (table_put(&iface->addresses, &address, &cause) < 0)
		log_warning("%s on %s is not served: %s", prefix_format(prefix).text,
			    iface->host.name, cause.text);
}

static bool
same_addresses(const struct table *a, const struct table *b)
{
	bool same = a->count == b->count;

	for (size_t i = 0; i < a->count && same; i++)
		same = memcmp(a->items[i], b->items[i], sizeof(struct ip_prefix)) == 0;
	return same;
}

/* Reads the interface's link and addresses again. Returns whether the rules need to change. */
static bool
read_kernel_state(struct iface *iface)
{
	const struct link_state old_link = iface->link;
	struct table old_addresses = iface->addresses;
	struct link_state link;

	iface->addresses = (struct table){.type = old_addresses.type};
	if (netlink_get_link(iface->host.netlink, iface->host.ifindex, &link) == 0) {
		iface->link = link;
		netlink_list_addresses(iface->host.netlink, iface->host.ifindex, note_address,
				       iface);
	}
	iface->host.up = link.up;

	bool same = same_addresses(&old_addresses, &iface->addresses) &&
		    old_link.mtu == iface->link.mtu &&
		    memcmp(old_link.mac, iface->link.mac, MAC_LEN) == 0;

	table_clear(&old_addresses);
	return !same;
}

/* Creates the DPDK port and returns its number. It sets *mtu to the size that the buffers need. */
static int
make_port(struct iface *iface, enum driver_choice driver, uint16_t *mtu, struct cause *cause)
{
	struct cause reason;
	uint16_t port;

	if (driver != DRIVER_AF_PACKET) {
		iface->af_xdp = af_xdp_attach(&iface->host, &iface->link, &port, mtu, &reason);
		if (iface->af_xdp != NULL)
			return port;
		if (driver == DRIVER_AF_XDP)
			return cause_set(cause, ENOTSUP, "%s cannot use AF_XDP: %s",
					 iface->host.name, reason.text);
		log_info("%s uses af_packet, which is slower than AF_XDP, because %s",
			 iface->host.name, reason.text);
	}
	*mtu = MAX(MIN(iface->link.mtu, MAX_MTU), AF_PACKET_LEAST_MTU);
	return af_packet_attach(&iface->af_packet, &iface->host, *mtu, rte_lcore_count() - 1,
				cause);
}

static int
attach_one(struct control *control, const char *option, struct dataplane_setup *setup,
	   struct cause *cause)
{
	enum driver_choice driver;
	char name[IF_NAMESIZE];
	uint16_t mtu;

	if (split_option(option, name, &driver, cause) < 0)
		return -EINVAL;

	struct ifaces *ifaces = state_of(control);
	struct iface *iface = &ifaces->each[ifaces->count++];
	struct host *host = &iface->host;

	*host = (struct host){.vlan = VLAN_ANY,
			      .ifindex = if_nametoindex(name),
			      .namespace = -1,
			      .netlink = ifaces->netlink};
	snprintf(host->name, sizeof(host->name), "%s", name);
	iface->addresses.type = rules_table_type(RULES_ADDRESSES);
	iface->reserved = calloc(UINT16_MAX + 1, sizeof(*iface->reserved));
	if (iface->reserved == NULL)
		return out_of_memory(cause);
	if (netlink_get_link(host->netlink, host->ifindex, &iface->link) < 0)
		return cause_set(cause, ENODEV, "%s has gone", name);

	int port = make_port(iface, driver, &mtu, cause);

	if (port < 0)
		return port;
	if (port >= MAX_PORTS)
		return cause_set(cause, ERANGE, "the limit is %d ports", MAX_PORTS);
	/* Starting a port writes its promiscuous flag to the interface, so copy the current one. */
	if (iface->link.promiscuous)
		rte_eth_promiscuous_enable(port);
	host->port = port;
	setup->ports[port].mtu = mtu;
	setup->ports[port].shared = true;
	host_register(control, host);
	read_kernel_state(iface);
	if (!host->up)
		log_warning("%s is down", name);
	return 0;
}

/* Makes a DPDK port for each --iface. */
static int
attach(struct control *control, const struct config *config, struct dataplane_setup *setup,
       struct cause *cause)
{
	struct ifaces *ifaces = state_of(control);
	int rc = 0;

	(void)config;
	/* Subscribe before reading the state, so that no change is missed in between. */
	ifaces->monitor = netlink_open(RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR);
	ifaces->netlink = netlink_open(0);
	if (ifaces->monitor == NULL || ifaces->netlink == NULL)
		return cause_set(cause, EIO, "cannot open a netlink socket: %m");
	for (size_t i = 0; i < control->iface_count && rc == 0; i++)
		rc = attach_one(control, control->ifaces[i], setup, cause);
	return rc;
}

/* Releases the UDP ports that have no listener in `keep`, or all of them if that is NULL. */
static void
release_ports(struct iface *iface, const uint8_t *keep)
{
	unsigned int left = iface->reserved_count;

	for (size_t port = 0; left > 0; port++) {
		if (iface->reserved[port] == 0)
			continue;
		left--;
		if (keep == NULL || keep[port] == LISTENER_NONE) {
			close(iface->reserved[port]);
			iface->reserved[port] = 0;
			iface->reserved_count--;
		}
	}
}

static void
detach(struct control *control)
{
	struct ifaces *ifaces = state_of(control);

	IFACES_FOREACH(ifaces) {
		af_xdp_detach(iface->af_xdp);
		release_ports(iface, NULL);
		free(iface->reserved);
		table_clear(&iface->addresses);
	}
	if (ifaces->monitor != NULL)
		mnl_socket_close(ifaces->monitor);
	if (ifaces->netlink != NULL)
		mnl_socket_close(ifaces->netlink);
}

static void
published(struct control *control)
{
	IFACES_FOREACH(state_of(control))
		if (iface->af_xdp != NULL)
			af_xdp_steer(iface->af_xdp, &control->config->rules, iface->host.port);
}

/* Adds the interface's name and link state, and the frames that the kernel dropped. */
static void
amend_port(struct control *control, uint16_t port, struct port_status *status)
{
	IFACES_FOREACH(state_of(control)) {
		if (iface->host.port != port)
			continue;
		status->name = iface->host.name;
		status->up = iface->host.up;
		status->counts[PORT_RX_MISSED] += af_packet_missed(&iface->af_packet, false);
	}
}

static void
clear_stats(struct control *control)
{
	IFACES_FOREACH(state_of(control))
		af_packet_missed(&iface->af_packet, true);
}

static int
reserve_port(struct iface *iface, uint16_t port, struct cause *cause)
{
	int fd = host_hold_udp(&iface->host, port, false);

	if (fd == -EADDRINUSE)
		return cause_set(
			cause, EADDRINUSE,
			"another program has UDP port %u on %s; stop it, or choose a port with 'listen add'",
			port, iface->host.name);
	if (fd < 0)
		return cause_set(cause, EIO, "cannot have UDP port %u on %s: %s%s", port,
				 iface->host.name, strerror(-fd),
				 fd == -EACCES ? "; that needs root or CAP_NET_BIND_SERVICE" : "");
	iface->reserved[port] = fd;
	iface->reserved_count++;
	return 0;
}

static int
acquire(struct control *control, const struct config *draft, struct cause *cause)
{
	const struct listener *listener;

	IFACES_FOREACH(state_of(control))
		TABLE_FOREACH(listener, &draft->rules.tables[RULES_LISTENERS])
			if (listener->protocol == IPPROTO_UDP &&
			    iface->reserved[listener->port] == 0 &&
			    reserve_port(iface, listener->port, cause) < 0)
				return -EADDRINUSE;
	return 0;
}

static void
settle(struct control *control)
{
	IFACES_FOREACH(state_of(control))
		release_ports(iface, control->config->rules.udp_listeners);
}

static int
finish(struct control *control, struct config *draft, struct cause *cause)
{
	struct table *addresses = &draft->rules.tables[RULES_ADDRESSES];
	const struct local_address *address;

	if (control == NULL)
		return 0;
	for (size_t i = addresses->count; i-- > 0;) {
		const struct local_address old = *(const struct local_address *)addresses->items[i];

		if (old.learned)
			table_remove(addresses, &old);
	}
	IFACES_FOREACH(state_of(control)) {
		struct port_rules *port = &draft->rules.ports[iface->host.port];

		memcpy(port->mac, iface->link.mac, MAC_LEN);
		/* Buffers were sized at start, so the MTU can fall but not rise past that. */
		port->mtu = MIN(port->mtu, iface->link.mtu);
		TABLE_FOREACH(address, &iface->addresses)
			if (table_put(addresses, address, cause) < 0)
				return -ENOSPC;
	}
	return 0;
}

/* Discards the messages and reads the state again, which also works if some messages were lost. */
static void
on_kernel_change(evutil_socket_t fd, short what, void *argument)
{
	const int most_messages = 1024;
	struct control *control = argument;
	bool changed = false;

	(void)what;
	for (int i = 0; i < most_messages && (recv(fd, NULL, 0, 0) >= 0 || errno == ENOBUFS); i++)
		continue;
	IFACES_FOREACH(state_of(control)) {
		bool was_up = iface->host.up;

		changed |= read_kernel_state(iface);
		if (iface->host.up != was_up)
			log_info("%s is %s", iface->host.name, iface->host.up ? "up" : "down");
	}
	if (changed)
		control_refresh(control);
}

static int
start(struct control *control, struct cause *cause)
{
	struct ifaces *ifaces = state_of(control);

	if (ifaces->count == 0)
		return 0;
	IFACES_FOREACH(ifaces)
		if (iface->af_xdp != NULL && af_xdp_adopt(iface->af_xdp, cause) < 0)
			return -EIO;
	ifaces->monitor_event = control_watch(control, mnl_socket_get_fd(ifaces->monitor),
					      on_kernel_change, control, cause);
	return ifaces->monitor_event != NULL ? 0 : -ENOMEM;
}

static void
stop(struct control *control)
{
	control_cancel(state_of(control)->monitor_event);
}

const struct feature feature_ifaces = {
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
	.clear_stats = clear_stats,
};
