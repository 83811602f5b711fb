/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/observe/port_status.h"

const struct counter port_counters[] = COUNTER_TABLE(PORT_COUNTERS);

struct port_status
observe_port(struct control *control, uint16_t id)
{
	const struct port *port = &control->dataplane.ports[id];
	struct rte_eth_stats stats = {0};

	rte_eth_stats_get(id, &stats);

	struct port_status status = {
		.name = port->name,
		.up = port->state.link.link_status == RTE_ETH_LINK_UP,
		.counts =
			{
				[PORT_RX_PACKETS] = stats.ipackets,
				[PORT_RX_BYTES] = stats.ibytes,
				[PORT_RX_MISSED] = stats.imissed,
				[PORT_RX_ERRORS] = stats.ierrors,
				[PORT_RX_NOMBUF] = stats.rx_nombuf,
				[PORT_TX_PACKETS] = stats.opackets,
				[PORT_TX_BYTES] = stats.obytes,
				[PORT_TX_ERRORS] = stats.oerrors,
				[PORT_RESETS] = port->state.resets,
			},
	};

	snprintf(status.number, sizeof(status.number), "%u", id);
	FEATURES_FOREACH(feature)
		if (feature->amend_port != NULL)
			feature->amend_port(control, id, &status);
	return status;
}
