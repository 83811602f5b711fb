/* SPDX-License-Identifier: BSD-3-Clause */
/* What the rules learn from the kernel about --iface ports: addresses, MAC addresses and MTUs. */
#pragma once

#include "control/host/links.h"
#include "reflect/rules.h"

/**
 * Replaces the learned addresses. Those that do not fit are left out, and never cause a failure.
 */
void iface_rules_fill_addresses(struct rules *rules, const struct links *links);

void iface_rules_fill_port(struct port_rules *port, const struct links *links,
			   const struct served_link *served);

/** Logs what the rules had no room for. */
void iface_rules_warn_of_surplus(const struct rules *rules, const struct links *links);
