/* SPDX-License-Identifier: BSD-3-Clause */
/* Starting DPDK: the options that are missing get defaults that work, and its log is kept quiet. */
#pragma once

#include "options.h"

/** On success *file_prefix names the instance, for as long as the process lives. */
int eal_start(const struct options *options, const char **file_prefix, struct cause *cause);
