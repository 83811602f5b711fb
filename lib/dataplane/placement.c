/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/placement.h"

#include <stdbool.h>
#include <sys/param.h>

unsigned int
placement_choose(const struct placement *workers, unsigned int count, int port_node,
		 unsigned int max_queues, unsigned int *chosen)
{
	unsigned int found = 0;
	bool any_local = false;

	for (unsigned int i = 0; i < count; i++)
		any_local |= workers[i].node == port_node;
	for (unsigned int i = 0; i < count; i++) {
		if (any_local && workers[i].node != port_node)
			continue;

		unsigned int at = found++;

		for (; at > 0 && workers[chosen[at - 1]].queues > workers[i].queues; at--)
			chosen[at] = chosen[at - 1];
		chosen[at] = i;
	}
	return MIN(found, max_queues);
}
