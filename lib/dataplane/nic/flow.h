/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Flow rules for a bifurcated driver, whose NIC stays with the kernel too. Once the port is
 * isolated, only what a rule matches reaches our queues.
 */
#pragma once

#include "dataplane/port.h"

/* As free_bits, this matches the whole protocol. */
#define FLOW_ANY_PORT 16

/* As the inner VLAN ID, this matches any. IEEE 802.1Q reserves it, so no address has it. */
#define FLOW_ANY_VLAN 0xfff

/** Matches the packets to one address and one transport port, or an aligned block of ports. */
struct flow_match {
	struct ip_addr addr;
	uint32_t vlan; /* as envelope_vlan() gives it */
	uint16_t port;
	uint8_t free_bits; /* the low bits of the port that may be anything */
	uint8_t protocol;  /* IPPROTO_ */
};

/**
 * Returns the narrowest match that covers this one and that the port's driver can express. Several
 * may widen to the same one, and a driver may refuse a rule twice, so compare them afterwards.
 */
struct flow_match flow_widen(const struct port *port, struct flow_match match);

/** Checks that a started port accepts a typical rule. Returns 0, or -ENOTSUP with a cause. */
int flow_try(const struct port *port, struct cause *cause);

/** Installs a rule and returns it for rte_flow_destroy(). Returns NULL with a cause on failure. */
struct rte_flow *flow_add(const struct port *port, const struct flow_match *match,
			  struct cause *cause);
