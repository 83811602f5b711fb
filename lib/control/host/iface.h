/* SPDX-License-Identifier: BSD-3-Clause */
/* --iface ports: interfaces that stay with the kernel, from which we take only test traffic. */
#pragma once

#include "control/core/control.h"

/** Checks, before DPDK starts, that the interface exists, is Ethernet, and may be read. */
int iface_check(const char *option, struct cause *cause);
