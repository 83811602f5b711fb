/* SPDX-License-Identifier: BSD-3-Clause */
/* The DPDK port of one --iface option. */
#pragma once

#include "control/host/af_packet.h"
#include "control/host/links.h"
#include "control/host/xdp/af_xdp.h"

struct iface {
	struct served_link link;
	char asked[IF_NAMESIZE]; /* the name in the option, which the link may no longer have */
	uint16_t greatest_mtu;   /* that its buffers allow */
	bool aliased;
	struct af_xdp *af_xdp; /* NULL on af_packet */
	struct af_packet af_packet;
};

/** Checks, before DPDK starts, that the interface exists, can be served, and may be read. */
int iface_check(const char *option, struct cause *cause);

/** Makes the port, and fills in its setup. Call iface_port_close() even after a failure. */
int iface_port_open(struct iface *iface, const char *option, struct mnl_socket *netlink,
		    struct dataplane_setup *setup, struct cause *cause);

/** Call it once the port runs. */
int iface_port_start(struct iface *iface, struct mnl_socket *netlink, struct cause *cause);

/** Has the port take what the rules serve on it. */
void iface_port_steer(struct iface *iface, const struct rules *rules, const struct links *links);

/** Fails if the interface has changed in a way that only a new start can follow. */
int iface_port_check(const struct iface *iface, struct cause *cause);

void iface_port_close(struct iface *iface, struct mnl_socket *netlink);
