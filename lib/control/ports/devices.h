/* SPDX-License-Identifier: BSD-3-Clause */
/* Giving each device its profile. */
#pragma once

#include "dataplane/port.h"

/** The driver's profile, under the port's own file, under the port's options. */
int devices_choose_profile(uint16_t id, const struct port_options *options,
			   struct port_profile *profile, struct cause *cause);

/**
 * Writes the given arguments, and after them those of the wanted ones whose keys they lack.
 * Returns whether any was added, or -ERANGE.
 */
int devices_merge_arguments(const char *given, const char *wanted, char *merged, size_t size);

/**
 * A PCI device's driver is known only once it has been probed. This probes again each device that
 * lacks some of its profile's arguments. One that refuses them runs without, with a warning.
 */
int devices_add_arguments(const struct port_options *each_port, struct cause *cause);
