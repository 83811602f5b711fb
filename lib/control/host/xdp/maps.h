/* SPDX-License-Identifier: BSD-3-Clause */
/* What the control lcore tells the XDP program. */
#pragma once

#include <linux/types.h>

#define XDP_MAX_QUEUES 64
#define XDP_MAX_ADDRESSES 2048 /* a change has the old and the new at once */

/* The map "ports" has a bit for each UDP port, then for each SCTP port, in 64-bit entries. */
#define XDP_FIRST_SCTP_BIT 65536
#define XDP_PORT_WORDS (2 * 65536 / 64)

/** A key of the map "addresses", as struct ip_addr has it. */
struct xdp_address {
	__u32 words[4];
};
