/* SPDX-License-Identifier: BSD-3-Clause */
/* Which workers poll a port's queues. */
#pragma once

struct placement {
	int node;
	unsigned int queues; /* that the worker already polls */
};

/**
 * Picks a worker for each queue: those on the port's NUMA node if there are any, least busy first,
 * none twice. Fills chosen[] with indexes and returns how many queues to use.
 */
unsigned int placement_choose(const struct placement *workers, unsigned int count, int port_node,
			      unsigned int max_queues, unsigned int *chosen);
