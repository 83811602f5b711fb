/* SPDX-License-Identifier: BSD-3-Clause */
/* An --iface port on DPDK's af_packet driver. */
#pragma once

#include "control/host/host.h"

/* The kernel reassembles IPv4 before this driver sees it, so buffers are made for this at least. */
#define AF_PACKET_LEAST_MTU 9000

struct af_packet {
	unsigned int socket_count;
	int sockets[RTE_MAX_LCORE]; /* the driver's, which closes them */
	uint64_t missed;
};

/** Frames that the kernel goes on to give to another port, which lies above this one. */
struct taken_above {
	bool all;
	unsigned int vlan_count;
	uint16_t vlans[MAX_PORTS]; /* the IDs in their outer tags */
};

/** Returns the new port's number, or a negative errno. */
int af_packet_attach(struct af_packet *af_packet, const struct host *host, uint16_t mtu,
		     unsigned int queues, struct cause *cause);

/** Lets in the frames for the port's present MAC addresses, unless another port gets them. */
void af_packet_filter(const struct af_packet *af_packet, const struct port_rules *port,
		      const struct taken_above *taken);

/** Frames that found the driver's ring full, which it does not report itself. */
uint64_t af_packet_missed(struct af_packet *af_packet, bool clear);
