/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/host/iface_rules.h"

#include "base/log.h"
#include "dataplane/bare_ip.h"

static void
forget_learned(struct table *addresses)
{
	for (size_t i = addresses->count; i-- > 0;) {
		const struct local_address old =
			*(const struct local_address *)table_at(addresses, i);

		if (old.learned)
			table_remove(addresses, &old);
	}
}

static void
learn(struct table *addresses, const struct ip_prefix *prefix, uint16_t port)
{
	struct cause ignored;

	table_put(addresses, &(struct local_address){*prefix, port, VLAN_ANY, .learned = true},
		  &ignored);
}

/*
 * An address that is given to an --iface port without a VLAN is like the kernel's: on every VLAN.
 */
static void
widen_configured(struct rules *rules)
{
	struct table *addresses = &rules->tables[RULES_ADDRESSES];

	/* VLAN_ANY sorts last in its port, so no item moves back past `i`. */
	for (size_t i = 0; i < addresses->count; i++) {
		const struct local_address given =
			*(const struct local_address *)table_at(addresses, i);

		if (given.vlan == 0 && rules->ports[given.port].shared &&
		    !ip_is_multicast(&given.prefix.addr))
			learn(addresses, &given.prefix, given.port);
	}
}

/* Linux accepts a packet for any of its addresses on any link, except for a link-local one. */
static bool
is_served(const struct links *links, const struct link_address *address)
{
	return ip_is_host(&address->prefix.addr) && (!ip_is_v6_link_local(&address->prefix.addr) ||
						     links_find(links, address->ifindex) != NULL);
}

void
iface_rules_fill_addresses(struct rules *rules, const struct links *links)
{
	struct table *own = &rules->tables[RULES_ADDRESSES],
		     *host = &rules->tables[RULES_HOST_ADDRESSES];
	const struct link_address *address;
	struct cause ignored;

	forget_learned(own);
	table_clear(host);
	widen_configured(rules);
	/* The ports' own addresses go first, so that any surplus is of the host's other ones. */
	TABLE_FOREACH(address, &links->addresses) {
		const struct link *link = links_find(links, address->ifindex);

		if (link == NULL)
			continue;
		for (uint32_t ports = link->ports; ports != 0; ports &= ports - 1)
			learn(own, &address->prefix, __builtin_ctz(ports));
		if (is_served(links, address))
			table_put(host, &address->prefix.addr, &ignored);
	}
	TABLE_FOREACH(address, &links->addresses)
		if (is_served(links, address))
			table_put(host, &address->prefix.addr, &ignored);
}

static void
add_mac(struct port_rules *port, const uint8_t *mac)
{
	if (!rules_port_has_mac(port, mac) && port->other_mac_count < ARRAY_SIZE(port->other_macs))
		memcpy(port->other_macs[port->other_mac_count++], mac, MAC_LEN);
}

void
iface_rules_fill_port(struct port_rules *port, const struct links *links,
		      const struct served_link *served)
{
	const struct link *link;

	port->mtu = MIN(port->mtu, served->state.mtu);
	port->other_mac_count = 0;
	if (served->state.framing == FRAMING_BARE_IP) {
		memcpy(port->mac, bare_ip_mac, MAC_LEN);
		return;
	}
	memcpy(port->mac, links_top(links, served->state.ifindex)->state.mac, MAC_LEN);
	TABLE_FOREACH(link, &links->links)
		if (link->ports >> served->port & 1)
			add_mac(port, link->state.mac);
}

void
iface_rules_warn_of_surplus(const struct rules *rules, const struct links *links)
{
	const struct link_address *address, *first = NULL;
	const struct link *link;
	size_t surplus = 0;

	TABLE_FOREACH(address, &links->addresses) {
		if (is_served(links, address) && table_find(&rules->tables[RULES_HOST_ADDRESSES],
							    &address->prefix.addr) == NULL) {
			first = first ?: address;
			surplus++;
		}
	}
	/* After a commit that failed, the rules are older than the links. */
	if (first != NULL && rules->tables[RULES_HOST_ADDRESSES].count == MAX_HOST_ADDRESSES)
		log_warning(
			"the host has over %d addresses, so %zu are not served, such as %s; name those that matter with 'port N address add'",
			MAX_HOST_ADDRESSES, surplus, ip_format(&first->prefix.addr).text);
	TABLE_FOREACH(link, &links->links) {
		if (link->state.framing == FRAMING_ETHERNET &&
		    !rules_port_has_mac(&rules->ports[__builtin_ctz(link->ports)],
					link->state.mac)) {
			log_warning(
				"a port has over %d MAC addresses, so %s is not served; give it an --iface of its own",
				MAX_PORT_MACS, link->state.name);
			break;
		}
	}
}
