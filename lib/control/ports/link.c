/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/ports/link.h"

#include "base/log.h"
#include "dataplane/nic/timestamps_setup.h"

void
link_follow(struct port *port)
{
	struct port_state *state = &port->state;
	const uint32_t old_speed = link_speed_mbit(port);
	const bool was_known = state->link_known,
		   was_up = state->link.link_status == RTE_ETH_LINK_UP;
	struct rte_eth_link link;

	if (port->setup.shared || rte_eth_link_get_nowait(port->id, &link) != 0)
		return;
	state->link = link;
	state->link_known = true;

	const bool up = link.link_status == RTE_ETH_LINK_UP;

	if (!was_known || (up == was_up && link_speed_mbit(port) == old_speed))
		return;
	state->link_changes++;
	if (link_speed_mbit(port) != 0)
		log_info("port %u: link up at %u Mbit/s", port->id, link_speed_mbit(port));
	else
		log_info("port %u: link %s", port->id, up ? "up" : "down");
	/* i40e and ixgbe derive their clock from the link, and set its rate only in this call. */
	if (up)
		timestamps_start_clock(port->timestamps);
}
