/* SPDX-License-Identifier: BSD-3-Clause */
/* The link of a port that DPDK owns. It is polled, since many drivers have no interrupt for it. */
#pragma once

#include "dataplane/port.h"

/** Refreshes port->state.link, and logs a change. */
void link_follow(struct port *port);

/** Returns the link's speed, or 0 if the link is down or its speed is unknown. */
static inline uint32_t
link_speed_mbit(const struct port *port)
{
	const struct rte_eth_link *link = &port->state.link;

	return link->link_status == RTE_ETH_LINK_UP && link->link_speed != RTE_ETH_SPEED_NUM_UNKNOWN
		       ? link->link_speed
		       : 0;
}
