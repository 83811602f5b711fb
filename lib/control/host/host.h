/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A host interface: where Linux speaks ARP, ND, ICMP, IGMP, MLD and TCP for a port. For an --iface
 * port it is that interface. For a port that DPDK owns there is a TAP for each VLAN, alone in a
 * network namespace of its own, so nothing else on the machine can be reached through it.
 */
#pragma once

#include <net/if.h>

#include "control/control.h"
#include "control/host/netlink.h"

struct host {
	LIST_ENTRY(host) entry;
	uint64_t serial; /* never used again, unlike the port and VLAN */
	uint16_t port;
	uint32_t vlan; /* VLAN_ANY for an --iface port */
	int ifindex;
	char name[IF_NAMESIZE];
	bool up;
	int namespace; /* a descriptor, or -1 for the process's own */
	struct mnl_socket *netlink;
};

/** NULL if the link has none, as when no TAP could be made. */
struct host *host_find(const struct control *control, uint16_t port, uint32_t vlan);

/** Gives the host its serial and lists it in control->hosts. LIST_REMOVE() takes it out. */
void host_register(struct control *control, struct host *host);

/**
 * Runs a function with this thread in the host's network namespace, and returns its result. If the
 * host is NULL, the namespace is a new one.
 */
int host_inside(const struct host *host, int (*function)(void *argument), void *argument);

/** A non-blocking socket bound to the interface, or a negative errno. */
int host_socket(const struct host *host, int domain, int type, int protocol);

/**
 * The same, bound to a port on every address: of both families, where the kernel has IPv6.
 */
int host_bind(const struct host *host, int type, uint16_t port);
