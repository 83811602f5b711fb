/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/port.h"

#include <rte_devargs.h>

#include "wire/frame.h"

/* Spare room lets a payload move up for the longest Return Path, and covers FAST_PATH_OVERREACH. */
#define GROWTH_ROOM 128
#define L2_OVERHEAD (ETHERNET_HEADER_LEN + MAX_VLAN_TAGS * VLAN_TAG_LEN + RTE_ETHER_CRC_LEN)

const char *
port_arguments(uint16_t id)
{
	struct rte_eth_dev_info info;
	const struct rte_devargs *devargs =
		rte_eth_dev_info_get(id, &info) == 0 ? rte_dev_devargs(info.device) : NULL;

	return devargs != NULL && devargs->args != NULL ? devargs->args : "";
}

unsigned int
port_buffer_size(uint16_t mtu)
{
	/* NICs count buffer sizes in whole kilobytes. */
	return MAX(RTE_MBUF_DEFAULT_DATAROOM, roundup(mtu + L2_OVERHEAD + GROWTH_ROOM, 1024));
}

bool
port_replays(const struct port *port)
{
	const char *argument = port->setup.profile.replay_argument;

	return argument[0] != '\0' && strstr(port_arguments(port->id), argument) != NULL;
}
