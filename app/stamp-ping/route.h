/* SPDX-License-Identifier: BSD-3-Clause */
/* Asks the kernel whether there is a way out to an address. */
#pragma once

#include "wire/addr.h"

enum route_state {
	ROUTE_USABLE, /* also if the kernel would not say */
	ROUTE_MISSING,
	ROUTE_LINK_DOWN,
	ROUTE_NEIGHBOUR_SILENT,
};

/** The source may be unspecified, and the interface's index 0. */
enum route_state route_check(const struct ip_addr *destination, const struct ip_addr *source,
			     unsigned int ifindex);
