/* SPDX-License-Identifier: BSD-3-Clause */
/* DPDK's messages, shown only on request. */
#pragma once

#include "base/cause.h"

/** rte_eal_init(). Unless verbose, nothing is printed, and a failure becomes one line of advice. */
int eal_init_logged(int argc, char **argv, bool verbose, struct cause *cause);
