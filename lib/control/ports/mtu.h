/* SPDX-License-Identifier: BSD-3-Clause */
/* Chooses the MTU of a port that DPDK owns. With a bifurcated driver it is the kernel's too. */
#pragma once

#include "dataplane/port.h"

/**
 * Fills in port->kernel_mtu if the profile has `kernel-mtu on`, and warns if the options will
 * change it. Call it before the port is configured. Returns 0, or -EIO with a cause.
 */
int mtu_ask_kernel(struct port *port, const struct port_profile *profile,
		   const struct port_options *options, struct cause *cause);

/** Returns the MTU that the options give, or else the kernel's, or else 1500. */
static inline uint16_t
mtu_choose(const struct port *port, const struct port_options *options)
{
	return options->mtu ?: MIN(port->kernel_mtu, MAX_MTU) ?: RTE_ETHER_MTU;
}
