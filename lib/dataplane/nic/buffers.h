/* SPDX-License-Identifier: BSD-3-Clause */
/* Creates a port's mbufs, in the number and the layout that its driver needs. */
#pragma once

#include "dataplane/port.h"

/*
 * The kernel describes every mbuf of a pool once for each AF_XDP socket that uses it. With one pool
 * for a port, that memory would grow with the square of its queues. With one for each queue, the
 * spare mbufs would cost more. Near this many queues to a pool, the sum is least.
 */
#define QUEUES_PER_UMEM 8

/**
 * Creates the port's pools and its ring from the host interface. The sizes of its descriptor rings
 * must be known. Returns 0, or a negative errno with a cause.
 */
int port_make_buffers(struct port *port, struct cause *cause);

/**
 * Returns the longest IP packet that the port can take once the kernel has put its fragments
 * together, which it does only if `reassembles` is set.
 */
size_t port_longest_reassembled(const struct port *port);

/** Frees the pools, and returns how many of their mbufs had not come back. */
unsigned int port_free(struct port *port);
