/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Flow rules for a bifurcated driver, whose NIC stays with the kernel too. Once the port is
 * isolated, only what a rule matches reaches our queues.
 */
#pragma once

#include "dataplane/port.h"

/** Packets for a port, or an aligned block of ports, at one address. */
struct flow_match {
	struct ip_addr addr;
	uint32_t vlan; /* as envelope_vlan() gives it */
	uint16_t port;
	uint8_t free_bits; /* the low bits of the port that may be anything */
	uint8_t protocol;  /* IPPROTO_ */
};

/** Whether a started port would take a typical rule. Returns 0, or -ENOTSUP and a cause. */
int flow_try(const struct port *port, struct cause *cause);

/** Returns the rule, for rte_flow_destroy(); or NULL and a cause. */
struct rte_flow *flow_add(const struct port *port, const struct flow_match *match,
			  struct cause *cause);
