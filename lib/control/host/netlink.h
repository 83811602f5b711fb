/* SPDX-License-Identifier: BSD-3-Clause */
/* The rtnetlink requests that we use. Each returns 0 or a negative errno. */
#pragma once

#include <libmnl/libmnl.h>

#include "wire/addr.h"

struct link_state {
	uint8_t mac[MAC_LEN];
	uint32_t mtu;
	bool up;
	bool ethernet;
	bool promiscuous;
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

/** Sets the MAC address and MTU, and brings the link up. */
int netlink_raise_link(struct mnl_socket *socket, int ifindex, const uint8_t *mac, uint32_t mtu);

/** Calls back for each address that has passed duplicate address detection. */
int netlink_list_addresses(struct mnl_socket *socket, int ifindex,
			   void (*each)(const struct ip_prefix *address, void *argument),
			   void *argument);

/** Adds or removes an address. An IPv6 address skips duplicate address detection. */
int netlink_change_address(struct mnl_socket *socket, int ifindex, const struct ip_prefix *address,
			   bool add);

/** Adds or removes a default route. The gateway need not be in any of the link's subnets. */
int netlink_change_default_route(struct mnl_socket *socket, int ifindex,
				 const struct ip_addr *gateway, uint32_t metric, bool add);

/** Finds the next hop to a destination through this link: a gateway, or the destination itself. */
int netlink_get_route(struct mnl_socket *socket, int ifindex, const struct ip_addr *destination,
		      struct ip_addr *next_hop);

/** Makes a permanent entry or, if `mac` is NULL, has the kernel resolve or confirm one. */
int netlink_use_neighbour(struct mnl_socket *socket, int ifindex, const struct ip_addr *addr,
			  const uint8_t *mac);

/** Reads a neighbour entry. Its flags are all false if there is none, or resolving failed. */
int netlink_get_neighbour(struct mnl_socket *socket, int ifindex, const struct ip_addr *addr,
			  struct neighbour *neighbour);
