/* SPDX-License-Identifier: BSD-3-Clause */
/* What the control lcore tells the XDP program. */
#pragma once

#include <linux/types.h>

#define XDP_MAX_QUEUES 64
#define XDP_MAX_ADDRESSES 40960 /* a change has the old and the new at once */

/*
 * The map "ports" is three sets of bits, in 64-bit entries: the UDP ports that are ours, the ports
 * of the other IP protocols that workers serve, and the numbers of those protocols.
 */
#define XDP_FIRST_OTHER_PORT_BIT 65536
#define XDP_FIRST_PROTOCOL_BIT (2 * 65536)

/* After the bits come the port's MAC addresses, one in the first octets of each entry. */
#define XDP_FIRST_MAC_WORD ((XDP_FIRST_PROTOCOL_BIT + 256) / 64)
#define XDP_MAX_MACS 16
#define XDP_PORT_WORDS (XDP_FIRST_MAC_WORD + XDP_MAX_MACS)

/** A key of the map "addresses", as struct ip_addr has it. */
struct xdp_address {
	__u32 words[4];
};
