/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The host interfaces of --iface ports. There is one for each link at which the kernel would take a
 * test packet in: the port's own, or the bridge, bond, VLANs and macvlans above it.
 */
#pragma once

#include "control/host/host.h"
#include "control/host/links.h"

struct iface_host;

LIST_HEAD(iface_hosts, iface_host);

/** Makes and removes host interfaces to match the links, or removes them all if that is NULL. */
void iface_hosts_follow(struct iface_hosts *hosts, struct control *control,
			const struct links *links, struct mnl_socket *netlink);

/** Binds a socket to each UDP port that the rules listen on. Returns 0 or -EADDRINUSE. */
int iface_hosts_hold_ports(struct iface_hosts *hosts, const struct rules *rules,
			   struct cause *cause);

/** Closes those that the rules do not need. */
void iface_hosts_release_ports(struct iface_hosts *hosts, const struct rules *rules);

/**
 * Logs the packets that those sockets have discarded. That means something only above ports that
 * take their packets away from the kernel, and `taking_ports` has a bit for each of them.
 */
void iface_hosts_warn_of_discarded(struct iface_hosts *hosts, const struct links *links,
				   uint32_t taking_ports);
