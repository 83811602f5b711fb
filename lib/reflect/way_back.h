/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The way that a reply takes: back over the link that its request came by, unless `set reply-path
 * route` has it follow the host's routes; and in fragments, if that way has too small an MTU.
 */
#pragma once

#include "reflect/answer.h"

/** Returns true, with the key of the next hop, if the reply to an admitted request is routed. */
bool way_back_is_routed(const struct request *request, struct next_hop *key);

/** Returns true if the reply needs nothing from this module, so that the fast path can make it. */
bool way_back_is_plain(const struct request *request);

/** Sets the reply's port, MAC addresses, tags and fragment size. Call it after the TLVs. */
enum drop way_back_choose(struct answer *answer);
