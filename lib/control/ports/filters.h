/* SPDX-License-Identifier: BSD-3-Clause */
/* Programs flow rules on a steered port, and multicast filters on other ports that DPDK owns. */
#pragma once

#include "dataplane/port.h"
#include "reflect/rules.h"

/* Each address needs a rule for each listener, negotiated port and block of a sender's ports. */
#define MAX_FLOW_RULES 4096

/* With more groups than this, all multicast is let in. A driver's own limit may be lower. */
#define MAX_MULTICAST_FILTERS 128

/** Adds the flow rules that these rules need and the port lacks. Removes none. */
int filters_acquire(struct port *port, const struct rules *rules, struct cause *cause);

/** Removes the flow rules that are not needed, and programs the multicast and VLAN filters. */
void filters_settle(struct port *port, const struct rules *rules);

/**
 * Adds and removes flow rules if the negotiated sessions have changed. Those are published without
 * a commit, so the two functions above are not called for them.
 */
void filters_follow(struct port *port, const struct rules *rules);

/** Removes all of the port's flow rules, and forgets its other filters. */
void filters_release(struct port *port);
