/* SPDX-License-Identifier: BSD-3-Clause */
/* The ICMP messages by which a router says that a packet was too large (RFC 1191, RFC 8201). */
#pragma once

#include "wire/addr.h"

/** The MTU, and the UDP packet that was over it. */
struct too_big {
	struct ip_addr src;
	struct ip_addr dst;
	uint16_t src_port;
	uint16_t mtu;
};

/**
 * Reads a message from its ICMP or ICMPv6 header on. Returns false if it is of another kind, has an
 * impossible MTU, or is not about UDP. An MTU that is possible but absurdly small is raised.
 */
bool too_big_read(struct too_big *too_big, const uint8_t *icmp, size_t length, bool v6);
