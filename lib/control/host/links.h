/* SPDX-License-Identifier: BSD-3-Clause */
/* The host's links and addresses at one moment, and which of our ports lie under each link. */
#pragma once

#include "base/table.h"
#include "control/host/netlink.h"

/** A link that is an --iface port, or is stacked on one: a bridge, bond, VLAN or macvlan. */
struct link {
	struct link_state state; /* first, since its ifindex is the key */
	uint32_t ports;          /* a bit for each port under it */
	uint32_t top_of;         /* those of them whose untagged frames reach IP here */
	uint32_t vlan;  /* the tags of its frames on those ports, as envelope_vlan() has them */
	bool is_member; /* its master takes its frames */
	bool is_port;   /* it has an --iface of its own */
	int vrf;        /* the VRF that it belongs to, or 0 */
};

struct link_address {
	struct ip_prefix prefix;
	int ifindex;
};

struct links {
	struct table links;
	struct table addresses; /* of every link of the host */
	/* A member of a port's bridge or bond that no port covers. Its ifindex is 0 if there is
	 * none. */
	struct link_state left_out;
};

/** A port, and the latest that is known of its link. */
struct served_link {
	struct link_state state;
	uint16_t port;
	bool gone;
};

/**
 * Reads the kernel's state, and updates each served link from it. One that has gone keeps its last
 * state, but is down. Returns 0, or a negative errno having changed nothing.
 */
int links_read(struct links *links, struct mnl_socket *netlink, struct served_link *const *served,
	       size_t count);

bool links_equal(const struct links *a, const struct links *b);

/** Returns the link if it is a port or is stacked on one, or else NULL. */
const struct link *links_find(const struct links *links, int ifindex);

/** Returns the link at which a port's untagged frames reach IP: its own, or its last master. */
const struct link *links_top(const struct links *links, int ifindex);

/** Returns true if a bridge or bond above the link has an --iface of its own. */
bool links_master_is_port(const struct links *links, const struct link *link);

void links_free(struct links *links);
