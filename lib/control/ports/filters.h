/* SPDX-License-Identifier: BSD-3-Clause */
/* What a NIC lets in: flow rules on a steered port, multicast filters on others that DPDK owns. */
#pragma once

#include "dataplane/port.h"
#include "reflect/rules.h"

/* Each address needs a rule for each listener, negotiated port and block of a sender's ports. */
#define MAX_FLOW_RULES 4096

/* Beyond this many, all multicast is let in. Drivers may give up sooner. */
#define MAX_MULTICAST_FILTERS 128

/** Adds the flow rules that these rules need and the port lacks. Removes none. */
int filters_acquire(struct port *port, const struct rules *rules, struct cause *cause);

/** Removes the flow rules that are not needed, and programs the multicast filters. */
void filters_settle(struct port *port, const struct rules *rules);

/** Does both, if need be, for rules that were published without a commit, as a negotiated session's
 * are. */
void filters_follow(struct port *port, const struct rules *rules);

void filters_release(struct port *port);
