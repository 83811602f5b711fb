/* SPDX-License-Identifier: BSD-3-Clause */
/* Chooses each device's profile, and applies the profile's device arguments. */
#pragma once

#include "dataplane/port.h"

/**
 * Builds a port's profile. The port's own file overrides the driver's profile, and the port's
 * options override both.
 */
int devices_choose_profile(uint16_t id, const struct port_options *options,
			   struct port_profile *profile, struct cause *cause);

/**
 * Writes the given arguments, followed by each wanted one whose key they lack. Returns 1 if any was
 * added, 0 if none was, or -ERANGE.
 */
int devices_merge_arguments(const char *given, const char *wanted, char *merged, size_t size);

/**
 * Probes each device again that lacks some of its profile's arguments. They cannot be given
 * earlier, because a PCI device's driver is known only after a probe. A device that refuses them
 * runs without them, with a warning.
 */
int devices_add_arguments(const struct port_options *each_port, struct cause *cause);
