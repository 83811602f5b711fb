/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/host/routes.h"

#include "control/host/iface.h"
#include "control/host/tap.h"
#include "dataplane/bare_ip.h"

/* Returns false while the kernel is still asking the link. */
static bool
find_mac(const struct host *host, const struct route *route, struct next_hop *hop, bool first_look)
{
	struct neighbour neighbour;

	netlink_get_neighbour(host->netlink, route->ifindex, &route->via, &neighbour);
	/* Our traffic bypasses the kernel, which would otherwise let the entry go stale. */
	if (neighbour.stale || (!neighbour.known && !neighbour.resolving))
		neighbour.resolving |= netlink_use_neighbour(host->netlink, route->ifindex,
							     &route->via, NULL) == 0 &&
				       first_look;
	hop->as_arrived = neighbour.known && memcmp(neighbour.mac, tap_return_mac, MAC_LEN) == 0;
	hop->reachable = neighbour.known && (hop->routed || !hop->as_arrived);
	memcpy(hop->mac, neighbour.mac, MAC_LEN);
	return neighbour.known || !neighbour.resolving;
}

/* Of the ports under a link, returns those by which a neighbour is reached. */
static uint32_t
ports_towards(const struct control *control, const struct host *host, const struct link *link,
	      const uint8_t *mac)
{
	const int member = link->state.kind == LINK_BRIDGE
				   ? netlink_find_station(host->netlink, link->state.ifindex, mac)
				   : -ENOENT;
	const struct link *under = member > 0 ? links_find(iface_links(control), member) : link;

	return under != NULL ? under->ports : 0;
}

static void
blame_interface(int ifindex, struct cause *cause)
{
	char name[IF_NAMESIZE] = "?";

	if_indextoname(ifindex, name);
	cause_write(
		cause,
		"its route goes by %s, which we do not serve; add an --iface for it, or 'set reply-path arrival'",
		name);
}

/* An --iface port asks as a socket would: by no link in particular, but within its VRF. */
static int
interface_to_ask_by(const struct control *control, const struct host *host,
		    const struct next_hop *hop)
{
	const struct link *link =
		host->namespace < 0 ? links_find(iface_links(control), host->ifindex) : NULL;

	return hop->routed && link != NULL ? link->vrf : host->ifindex;
}

static bool
look_beyond_link(const struct control *control, const struct host *host, const struct route *route,
		 struct next_hop *hop, bool first_look, struct cause *cause)
{
	const struct link *link = links_find(iface_links(control), route->ifindex);
	bool settled = true;

	if (link == NULL) {
		blame_interface(route->ifindex, cause);
		return true;
	}
	if (link->state.framing == FRAMING_BARE_IP) {
		memcpy(hop->mac, bare_ip_mac, MAC_LEN);
		memcpy(hop->source_mac, bare_ip_mac, MAC_LEN);
		hop->reachable = true;
	} else {
		memcpy(hop->source_mac, link->state.mac, MAC_LEN);
		settled = find_mac(host, route, hop, first_look);
	}
	if (!hop->reachable || !hop->routed)
		return settled;

	const uint32_t ports = ports_towards(control, host, link, hop->mac);

	hop->egress_port = ports >> hop->port & 1 || ports == 0 ? hop->port : __builtin_ctz(ports);
	hop->egress_vlan = link->vlan;
	hop->mtu = MIN(MIN(link->state.mtu, route->mtu ?: UINT16_MAX), UINT16_MAX);
	hop->reachable = ports != 0;
	if (ports == 0)
		blame_interface(netlink_find_station(host->netlink, route->ifindex, hop->mac),
				cause);
	return true;
}

bool
routes_look_up(const struct control *control, struct next_hop *hop, bool first_look,
	       struct cause *cause)
{
	const struct host *host = host_find(control, hop->port, hop->vlan);
	struct route route;

	*hop = (struct next_hop){hop->addr,
				 hop->source,
				 hop->vlan,
				 hop->port,
				 hop->routed,
				 .egress_port = hop->port,
				 .egress_vlan = hop->vlan};
	if (host == NULL) {
		hop->reachable = hop->as_arrived = hop->routed;
		cause_write(cause, "port %u has no host interface", hop->port);
		return true;
	}

	const int by = interface_to_ask_by(control, host, hop);
	int rc = netlink_get_route(host->netlink, by, &hop->addr, &hop->source, &route);

	/* The kernel refuses a source that is not its own, as one from `address add` may be. */
	if (rc < 0 && !ip_is_unspecified(&hop->source) &&
	    table_find(&control->config->rules.tables[RULES_HOST_ADDRESSES], &hop->source) == NULL)
		rc = netlink_get_route(host->netlink, by, &hop->addr, &(struct ip_addr){0}, &route);
	if (rc < 0) {
		cause_write(
			cause,
			"the host has no plain route to it (%s); add one, or 'set reply-path arrival'",
			strerror(-rc));
		return true;
	}
	cause_write(cause, "its next hop, %s, does not answer", ip_format(&route.via).text);
	if (host->namespace < 0)
		return look_beyond_link(control, host, &route, hop, first_look, cause);
	memcpy(hop->source_mac, control->dataplane.ports[hop->port].mac, MAC_LEN);
	return find_mac(host, &route, hop, first_look);
}
