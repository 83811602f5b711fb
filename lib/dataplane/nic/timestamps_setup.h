/* SPDX-License-Identifier: BSD-3-Clause */
/* Finding out which kinds of timestamp a port really has. */
#pragma once

#include "dataplane/nic/timestamps.h"

/** Adds to a configuration the offloads that the profile wants and the device has. */
void timestamps_request(const struct port_profile *profile, const struct rte_eth_dev_info *info,
			struct rte_eth_conf *conf);

/** Finds what works on a started port. NULL without memory. */
struct port_timestamps *timestamps_create(uint16_t id, uint16_t queues,
					  const struct port_profile *profile,
					  const struct rte_eth_conf *conf);

/** Before the port is stopped. NULL is allowed. */
void timestamps_destroy(struct port_timestamps *timestamps);
