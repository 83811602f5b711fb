/* SPDX-License-Identifier: BSD-3-Clause */
/* Return Path: RFC 9503, section 4. A path is used whole or not at all. */
#pragma once

#include "reflect/request.h"

/**
 * Returns true, and fills in *wanted, if an admitted request asks for a reply to an address whose
 * next hop is not in the rules yet. Answering it now would refuse the Return Path.
 */
bool reflect_lacks_next_hop(const struct request *request, struct next_hop *wanted);
