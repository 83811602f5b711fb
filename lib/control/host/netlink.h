/* SPDX-License-Identifier: BSD-3-Clause */
/* The rtnetlink requests that we use. Each returns 0 or a negative errno. */
#pragma once

#include <libmnl/libmnl.h>
#include <net/if.h>

#include "wire/addr.h"

enum link_framing {
	FRAMING_OTHER,
	FRAMING_ETHERNET,
	FRAMING_BARE_IP,
};

enum link_kind {
	LINK_OTHER,
	LINK_BRIDGE,
	LINK_VRF,
	LINK_VLAN,
	LINK_MACVLAN, /* or ipvlan */
};

struct link_state {
	int ifindex;
	int master; /* the bridge, bond or VRF that it belongs to, or 0 */
	int parent; /* the link that a VLAN or macvlan is stacked on, or 0 */
	char name[IF_NAMESIZE];
	uint8_t mac[MAC_LEN];
	uint16_t vlan_id;
	uint32_t mtu;
	enum link_framing framing;
	enum link_kind kind;
	bool up;
	bool promiscuous;
};

struct route {
	struct ip_addr via; /* a gateway, of either family, or the destination itself */
	int ifindex;
	uint32_t mtu; /* 0 if the route has none of its own */
};

struct neighbour {
	uint8_t mac[MAC_LEN];
	bool known;
	bool resolving;
	bool stale;
};

/**
 * Opens a socket in this thread's network namespace, or returns NULL. If `groups` is not 0, the
 * socket subscribes to them and does not block.
 */
struct mnl_socket *netlink_open(unsigned int groups);

/** Reads a link's state. On failure the state is zeroed. */
int netlink_get_link(struct mnl_socket *socket, int ifindex, struct link_state *state);

int netlink_list_links(struct mnl_socket *socket,
		       void (*each)(const struct link_state *link, void *argument), void *argument);

/** Adds or removes a further name of a link. */
int netlink_change_alias(struct mnl_socket *socket, int ifindex, const char *name, bool add);

/** Sets the MAC address and MTU, and brings the link up. */
int netlink_raise_link(struct mnl_socket *socket, int ifindex, const uint8_t *mac, uint32_t mtu);

/** Calls back for each address that the kernel would accept a packet for. */
int netlink_list_addresses(struct mnl_socket *socket,
			   void (*each)(int ifindex, const struct ip_prefix *address,
					void *argument),
			   void *argument);

/** Adds or removes an address. An IPv6 address skips duplicate address detection. */
int netlink_change_address(struct mnl_socket *socket, int ifindex, const struct ip_prefix *address,
			   bool add);

/** Adds or removes a default route. The gateway need not be in any of the link's subnets. */
int netlink_change_default_route(struct mnl_socket *socket, int ifindex,
				 const struct ip_addr *gateway, uint32_t metric, bool add);

/**
 * Finds the route to a destination, through this link unless `ifindex` is 0. The source may be
 * unspecified. A route that is not plain unicast, such as one that adds MPLS labels, is -ENOTSUP.
 */
int netlink_get_route(struct mnl_socket *socket, int ifindex, const struct ip_addr *destination,
		      const struct ip_addr *source, struct route *route);

/** Returns the member of a bridge on which a MAC address was last seen, or a negative errno. */
int netlink_find_station(struct mnl_socket *socket, int bridge, const uint8_t *mac);

/** Makes a permanent entry or, if `mac` is NULL, has the kernel resolve or confirm one. */
int netlink_use_neighbour(struct mnl_socket *socket, int ifindex, const struct ip_addr *addr,
			  const uint8_t *mac);

/** Reads a neighbour entry. Its flags are all false if there is none, or resolving failed. */
int netlink_get_neighbour(struct mnl_socket *socket, int ifindex, const struct ip_addr *addr,
			  struct neighbour *neighbour);
