/* SPDX-License-Identifier: BSD-3-Clause */
/* Probes, starts, restarts and closes a port. Only the control lcore calls these functions. */
#pragma once

#include "dataplane/port.h"

/**
 * Initialises *port with the device's name, MAC address, NUMA node and limit on queues. Returns 0,
 * or -EIO with a cause.
 */
int port_probe(struct port *port, uint16_t id, struct cause *cause);

/**
 * Starts the port with as much of its profile as the device accepts, but fails rather than run
 * without `timestamps hardware` or `steering on`. Returns 0, or a negative errno with a cause.
 */
int port_start(struct port *port, const struct port_setup *setup, struct cause *cause);

/**
 * Resets the device and starts it as it was, but without its filters. No worker may be using it.
 * Returns 0, or a negative errno with a cause; after that the port can only be closed.
 */
int port_restart(struct port *port, struct cause *cause);

/**
 * Stops and closes the device, which gives back its mbufs, and restores the kernel's MTU. Free the
 * pool later with port_free().
 */
void port_close(struct port *port);
