/* SPDX-License-Identifier: BSD-3-Clause */
/* VLAN filters, for a virtual function whose physical function passes only the VLANs asked for. */
#pragma once

#include "dataplane/port.h"
#include "reflect/rules.h"

/**
 * Asks for the outer VLAN of each of the port's addresses, and gives up the others. It does nothing
 * on a port without the VLAN filter offload.
 */
void vlans_settle(struct port *port, const struct rules *rules);
