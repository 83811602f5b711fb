/* SPDX-License-Identifier: BSD-3-Clause */
/* DPDK's messages, shown only on request. */
#pragma once

#include "base/cause.h"

/**
 * Calls rte_eal_init(). Unless verbose, its messages are hidden, and a failure gives -EINVAL and
 * one line of advice as the cause.
 */
int eal_init_logged(int argc, char **argv, bool verbose, struct cause *cause);
