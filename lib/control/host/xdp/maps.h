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

/* The last entry is the rules' range of test ports, as first << 16 | last. It is 0 without a
 * server.
 */
#define XDP_TEST_PORTS_WORD (XDP_FIRST_MAC_WORD + XDP_MAX_MACS)
#define XDP_PORT_WORDS (XDP_TEST_PORTS_WORD + 1)

/** A key of the map "addresses", as struct ip_addr has it. */
struct xdp_address {
	__u32 words[4];
};

/*
 * The map "strays" has samples of what looks like a test packet but is left to the kernel. The
 * control lcore empties it each second. One source, which in IPv6 is a /64, has one key for each
 * kind, so it cannot fill the map.
 */
#define XDP_MAX_STRAYS 128

enum xdp_stray_kind {
	XDP_STRAY_FOREIGN,       /* for a port that we serve, at an address that we do not */
	XDP_STRAY_STANDARD_PORT, /* for our address, but port 862 has no listener */
	XDP_STRAY_TEST_PORT,     /* the same for a port in the range of test ports */
};

struct xdp_stray_key {
	__u32 source[2];
	__u32 vlan; /* as envelope_vlan() gives it */
	__u32 kind;
};

struct xdp_stray {
	struct xdp_address source;
	struct xdp_address destination;
	__u32 packets;
	__u16 source_port;
	__u16 destination_port;
};
