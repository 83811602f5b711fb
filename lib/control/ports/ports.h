/* SPDX-License-Identifier: BSD-3-Clause */
/* `port`: addresses, groups and the other properties of a port. */
#pragma once

#include "control/core/control.h"

/** The values of every `port N` command start with the port's number. */
/* clang-format off */
#define PORT_NUMBER_PARAM \
	{"N", &param_quantity, 0, sizeof(uint16_t), "the port's number, from 'show ports'", \
	 .greatest = MAX_PORTS - 1}
/* clang-format on */

/** Returns the options of every port, by its number. */
const struct port_options *port_options_of(const struct config *config);

/**
 * Checks that the port of a `port N` command exists. If `owned` names a property, which the kernel
 * decides for an --iface port, the port must also be one that DPDK owns.
 */
int port_command_check(const struct invocation *call, const char *owned);
