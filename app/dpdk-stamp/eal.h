/* SPDX-License-Identifier: BSD-3-Clause */
/* Starts DPDK, with working defaults for the EAL options that the user left out. */
#pragma once

#include "options.h"

/** Returns 0 or a negative errno. On success, *file_prefix stays valid until the process ends. */
int eal_start(const struct options *options, const char **file_prefix, struct cause *cause);
