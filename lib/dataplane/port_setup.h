/* SPDX-License-Identifier: BSD-3-Clause */
/* Probes, starts and closes a port. Only the control lcore calls these functions. */
#pragma once

#include "dataplane/port.h"

/** Learns what is needed to plan the port's queues. */
int port_probe(struct port *port, uint16_t id, struct cause *cause);

/**
 * Starts the port with as much of its profile as the device accepts. It fails rather than do
 * without `timestamps hardware` or `steering on`.
 */
int port_start(struct port *port, const struct port_setup *setup, struct cause *cause);

/** Stops and closes the device, which gives back the mbufs that it holds. The pool stays. */
void port_close(struct port *port);
