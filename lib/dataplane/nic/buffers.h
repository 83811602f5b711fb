/* SPDX-License-Identifier: BSD-3-Clause */
/* A port's mbufs, in the number and shape that its driver needs. */
#pragma once

#include "dataplane/port.h"

/** For port_start(): makes the pool and the host's ring, once the rings have their sizes. */
int port_make_buffers(struct port *port, struct cause *cause);

/** Frees the pool, and returns how many of its mbufs had not come back. */
unsigned int port_free(struct port *port);
