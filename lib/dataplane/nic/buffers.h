/* SPDX-License-Identifier: BSD-3-Clause */
/* Creates a port's mbufs, in the number and the layout that its driver needs. */
#pragma once

#include "dataplane/port.h"

/**
 * Creates the port's pool and its ring from the host interface. The sizes of its descriptor rings
 * must be known. Returns 0, or a negative errno with a cause.
 */
int port_make_buffers(struct port *port, struct cause *cause);

/** Frees the pool, and returns how many of its mbufs had not come back. */
unsigned int port_free(struct port *port);
