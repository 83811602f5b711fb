/* SPDX-License-Identifier: BSD-3-Clause */
/* Decides which workers poll a port's queues. */
#pragma once

struct placement {
	int node;
	unsigned int queues; /* that the worker already polls */
};

/**
 * Picks a different worker for each queue, least busy first, from the port's NUMA node if that has
 * any. Fills chosen[], which needs room for `count`, with indexes into workers[]. Returns how many
 * queues to use.
 */
unsigned int placement_choose(const struct placement *workers, unsigned int count, int port_node,
			      unsigned int max_queues, unsigned int *chosen);
