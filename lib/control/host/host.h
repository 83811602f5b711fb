/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A host interface is where Linux handles ARP, ND, ICMP, IGMP, MLD and TCP for a port. For an
 * --iface port it is that interface, or each link that is stacked on it. A port that DPDK owns has
 * a TAP for each VLAN. Each TAP is alone in its network namespace, so nothing else on the machine
 * can be reached through it.
 */
#pragma once

#include <net/if.h>
#include <sys/queue.h>

#include "control/core/control.h"
#include "control/host/netlink.h"

struct host {
	LIST_ENTRY(host) entry;
	uint64_t serial; /* never used again, unlike the port and VLAN */
	uint16_t port;
	uint32_t main_for; /* a bit for each port whose packets, unless tagged, go by this one */
	uint32_t vlan;     /* VLAN_ANY for an --iface port */
	int ifindex;
	char name[IF_NAMESIZE];
	bool up;
	bool busy;         /* a task is using its netlink socket beside the loop */
	bool has_siblings; /* packets for its addresses may come by other host interfaces too */
	int namespace;     /* a descriptor, or -1 for the process's own */
	struct mnl_socket *netlink;
};

struct host *host_first(const struct control *control);

#define HOSTS_FOREACH(each, control)                                                               \
	for ((each) = host_first(control); (each) != NULL; (each) = LIST_NEXT(each, entry))

/** Returns the host interface of a port and VLAN, or NULL, as when no TAP could be made. */
struct host *host_find(const struct control *control, uint16_t port, uint32_t vlan);

/** Returns the host interface that has this serial number, or NULL if it has been removed. */
const struct host *host_by_serial(const struct control *control, uint64_t serial);

/** Returns a number that changes whenever a host interface comes or goes. */
uint64_t host_changes(const struct control *control);

/**
 * Gives the host a serial number and adds it to the list. Returns 0 or -ENOMEM. A task must hold
 * control->running for this and the next, because others walk the list between their pauses.
 */
int host_register(struct control *control, struct host *host);
void host_unregister(struct control *control, struct host *host);

/**
 * Runs a function with this thread in the host's network namespace, and returns its result. If the
 * host is NULL, the namespace is a new one.
 */
int host_inside(const struct host *host, int (*function)(void *argument), void *argument);

/** Returns a non-blocking socket that is bound to the interface, or a negative errno. */
int host_socket(const struct host *host, int domain, int type, int protocol);

/**
 * Returns such a socket, bound to a port on every address, of both families if the kernel has IPv6.
 * Several `shared` sockets can have one port, but not together with one that is not shared. If the
 * host has siblings, a shared socket is bound to no interface.
 */
int host_bind(const struct host *host, int type, uint16_t port, bool shared);

/**
 * Lets a listening socket of an --iface port answer by any route, or again only by its interface.
 * Either way it takes connections only from the interfaces that we serve. If the host is NULL,
 * because it has been removed, the socket takes none.
 */
void host_follow_routes(const struct control *control, const struct host *host, int fd,
			bool follow);

/** Makes a socket discard all that it would receive. Returns fd, even a negative one. */
int host_discard(int fd);

/**
 * Returns a socket that holds a UDP port and discards what it receives, or a negative errno. The
 * kernel may see our packets too, and without a socket it would send "port unreachable".
 */
static inline int
host_hold_udp(const struct host *host, uint16_t port, bool shared)
{
	return host_discard(host_bind(host, SOCK_DGRAM, port, shared));
}
