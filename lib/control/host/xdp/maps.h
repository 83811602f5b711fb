/* SPDX-License-Identifier: BSD-3-Clause */
/* What the control lcore tells the XDP program. */
#pragma once

#include <linux/types.h>

#define XDP_MAX_QUEUES 64
#define XDP_MAX_ADDRESSES 2048 /* a change has the old and the new at once */

/** The one value of the map "ports": for each port number, whether it is ours. */
struct xdp_ports {
	__u8 udp[65536];
	__u8 sctp[65536];
};

/** A key of the map "addresses", as struct ip_addr has it. */
struct xdp_address {
	__u32 words[4];
};
