/* SPDX-License-Identifier: BSD-3-Clause */
/* Asks the kernel for one next hop. next_hops.c decides when. */
#pragma once

#include "control/core/control.h"

/**
 * Fills in a hop from its key. Returns false while the kernel is still asking the link. If the hop
 * is not reachable, `cause` says why.
 */
bool routes_look_up(const struct control *control, struct next_hop *hop, bool first_look,
		    struct cause *cause);
