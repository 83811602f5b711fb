/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Flow rules for a bifurcated driver, whose NIC stays with the kernel too. Once the port is
 * isolated, only what a rule matches reaches our queues.
 */
#pragma once

#include "dataplane/port.h"

/** Matches the packets to one address and one transport port, or an aligned block of ports. */
struct flow_match {
	struct ip_addr addr;
	uint32_t vlan; /* as envelope_vlan() gives it */
	uint16_t port;
	uint8_t free_bits; /* the low bits of the port that may be anything */
	uint8_t protocol;  /* IPPROTO_ */
};

/** Checks that a started port accepts a typical rule. Returns 0, or -ENOTSUP with a cause. */
int flow_try(const struct port *port, struct cause *cause);

/** Installs a rule and returns it for rte_flow_destroy(). Returns NULL with a cause on failure. */
struct rte_flow *flow_add(const struct port *port, const struct flow_match *match,
			  struct cause *cause);
