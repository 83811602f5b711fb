/* SPDX-License-Identifier: BSD-3-Clause */
/* `port N gateway`: the default routers of ports that DPDK owns. */
#pragma once

#include "control/core/control.h"

struct gateway {
	struct ip_addr addr;
	uint16_t port;
	uint32_t vlan;
};

/** Returns the table of struct gateway. */
const struct table *gateways_of(const struct config *config);
