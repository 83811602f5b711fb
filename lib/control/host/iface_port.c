/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/host/iface_port.h"

#include <unistd.h>

#include "base/log.h"

#define PLAIN_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-."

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
	if (link.framing == FRAMING_OTHER)
		return cause_set(
			cause, EINVAL,
			"%s is not an Ethernet interface or an IP tunnel; to try things on one machine, use a veth pair as scripts/demo does",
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

/* DPDK's argument parser has no quoting, so a name such as "a,b" reaches it as an alias. */
static struct host
name_for_driver(const struct iface *iface)
{
	struct host host = {.ifindex = iface->link.state.ifindex};

	if (iface->aliased)
		snprintf(host.name, sizeof(host.name), "stamp%u", (unsigned int)host.ifindex);
	else
		memcpy(host.name, iface->asked, sizeof(host.name));
	return host;
}

static int
add_alias(struct iface *iface, struct mnl_socket *netlink, struct cause *cause)
{
	iface->aliased = iface->asked[strspn(iface->asked, PLAIN_CHARACTERS)] != '\0';

	const struct host host = name_for_driver(iface);
	/* A run that was killed while it started may have left the alias behind. */
	const int rc = (int)if_nametoindex(host.name) == host.ifindex
			       ? 0
			       : netlink_change_alias(netlink, host.ifindex, host.name, true);

	if (rc < 0)
		return cause_set(
			cause, EINVAL,
			"DPDK cannot read the name '%s', and the interface cannot have a second one (%s); rename it",
			iface->asked, strerror(-rc));
	return 0;
}

static void
remove_alias(struct iface *iface, struct mnl_socket *netlink)
{
	if (iface->aliased)
		netlink_change_alias(netlink, iface->link.state.ifindex,
				     name_for_driver(iface).name, false);
	iface->aliased = false;
}

/* Creates the DPDK port and returns its number. It sets *mtu to the size that the buffers need. */
static int
make_port(struct iface *iface, enum driver_choice driver, uint16_t *mtu, struct cause *cause)
{
	const struct link_state *link = &iface->link.state;
	const struct host host = name_for_driver(iface);
	struct cause reason = {"its packets have no Ethernet header"};
	uint16_t port = 0;

	if (driver != DRIVER_AF_PACKET) {
		if (link->framing == FRAMING_ETHERNET)
			iface->af_xdp = af_xdp_attach(&host, link, &port, mtu, &reason);
		iface->greatest_mtu = AF_XDP_GREATEST_MTU;
		if (iface->af_xdp != NULL)
			return port;
		if (driver == DRIVER_AF_XDP)
			return cause_set(cause, ENOTSUP, "%s cannot use AF_XDP: %s", iface->asked,
					 reason.text);
		log_info("%s uses af_packet, which is slower than AF_XDP, because %s", iface->asked,
			 reason.text);
	}
	iface->greatest_mtu = *mtu = MAX(MIN(link->mtu, MAX_MTU), AF_PACKET_LEAST_MTU);
	return af_packet_attach(&iface->af_packet, &host, *mtu, rte_lcore_count() - 1, cause);
}

int
iface_port_open(struct iface *iface, const char *option, struct mnl_socket *netlink,
		struct dataplane_setup *setup, struct cause *cause)
{
	enum driver_choice driver;
	uint16_t mtu = 0;

	if (split_option(option, iface->asked, &driver, cause) < 0)
		return -EINVAL;
	if (netlink_get_link(netlink, if_nametoindex(iface->asked), &iface->link.state) < 0)
		return cause_set(cause, ENODEV, "%s has gone", iface->asked);

	const int port = add_alias(iface, netlink, cause) ?: make_port(iface, driver, &mtu, cause);

	if (port < 0)
		return port;
	if (port >= MAX_PORTS)
		return cause_set(cause, ERANGE, "the limit is %d ports", MAX_PORTS);
	/* Starting a port writes its promiscuous flag to the interface, so copy the current one. */
	if (iface->link.state.promiscuous)
		rte_eth_promiscuous_enable(port);
	iface->link.port = port;
	setup->ports[port].mtu = mtu;
	setup->ports[port].shared = true;
	setup->ports[port].bare_ip = iface->link.state.framing == FRAMING_BARE_IP;
	return 0;
}

int
iface_port_start(struct iface *iface, struct mnl_socket *netlink, struct cause *cause)
{
	remove_alias(iface, netlink);
	return iface->af_xdp != NULL ? af_xdp_adopt(iface->af_xdp, cause) : 0;
}

/* A macvlan needs no mention, since its MAC address is not among the port's. */
static struct taken_above
find_taken(const struct served_link *served, const struct links *links)
{
	const struct link *own = links_find(links, served->state.ifindex), *link;
	struct taken_above taken = {.all = own != NULL && links_master_is_port(links, own)};

	TABLE_FOREACH(link, &links->links) {
		const struct link *under = links_find(links, link->state.parent);

		if (link->state.kind == LINK_VLAN && under != NULL && under->vlan == 0 &&
		    under->ports >> served->port & 1 && taken.vlan_count < MAX_PORTS &&
		    (link->is_port || links_master_is_port(links, link)))
			taken.vlans[taken.vlan_count++] = link->state.vlan_id;
	}
	return taken;
}

void
iface_port_steer(struct iface *iface, const struct rules *rules, const struct links *links)
{
	if (iface->af_xdp != NULL) {
		af_xdp_steer(iface->af_xdp, rules, iface->link.port);
		return;
	}

	const struct taken_above taken = find_taken(&iface->link, links);

	af_packet_filter(&iface->af_packet, &rules->ports[iface->link.port], &taken);
}

int
iface_port_check(const struct iface *iface, struct cause *cause)
{
	const struct link_state *link = &iface->link.state;
	const int named = if_nametoindex(iface->asked);

	if (named != 0 && named != link->ifindex)
		return cause_set(cause, ENODEV, "%s is a new interface", iface->asked);
	if (iface->link.gone)
		return 0;
	if (MIN(link->mtu, MAX_MTU) > iface->greatest_mtu)
		return cause_set(cause, ERANGE,
				 "the MTU of %s has risen to %u, and its buffers were made for %u",
				 link->name, link->mtu, iface->greatest_mtu);
	if (iface->af_xdp != NULL && !af_xdp_covers_queues(iface->af_xdp, link->name))
		return cause_set(cause, ERANGE, "%s has more receive queues than it had",
				 link->name);
	return 0;
}

void
iface_port_close(struct iface *iface, struct mnl_socket *netlink)
{
	remove_alias(iface, netlink);
	af_xdp_detach(iface->af_xdp);
}
