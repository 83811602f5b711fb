/* SPDX-License-Identifier: BSD-3-Clause */
/* Finds out which kinds of timestamp work on a port. Only the control lcore calls these. */
#pragma once

#include "dataplane/nic/timestamps.h"

/** Adds to a configuration the offloads that the profile wants and the device has. */
void timestamps_request(const struct port_profile *profile, const struct rte_eth_dev_info *info,
			struct rte_eth_conf *conf);

/** Finds which timestamps work on a port that was started with `conf`. NULL without memory. */
struct port_timestamps *timestamps_create(uint16_t id, uint16_t queues,
					  const struct port_profile *profile,
					  const struct rte_eth_conf *conf);

/**
 * Enables timesync if the port needs it. Call it again whenever the device may have lost its
 * clock's settings. Returns 0 or a negative errno.
 */
int timestamps_start_clock(struct port_timestamps *timestamps);

/**
 * Turns timesync off, unless the clock is shared, and frees the state. Call it before the port is
 * stopped. NULL is allowed.
 */
void timestamps_destroy(struct port_timestamps *timestamps);
