/* SPDX-License-Identifier: BSD-3-Clause */
/* --iface ports: interfaces that stay with the kernel, from which we take only test traffic. */
#pragma once

#include "control/core/control.h"

/** Checks what can be checked before DPDK starts: that it exists, is Ethernet, and may be read. */
int iface_check(const char *option, struct cause *cause);

/** Makes a DPDK port for each of control->ifaces, and describes it in the setup. */
int ifaces_attach(struct control *control, struct dataplane_setup *setup, struct cause *cause);

/** Has each XDP program follow the rules that have just been published. */
void ifaces_steer(struct control *control);

/** After the ports have been closed. */
void ifaces_detach(struct control *control);

/** Frames that the kernel dropped on their way to a port, since they were last cleared. */
uint64_t ifaces_missed(struct control *control, uint16_t port, bool clear);
