/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Learns from ICMP that the way back to a peer has a smaller MTU. The kernel learns that only for
 * its own sockets, so we read the messages too: from a raw socket on an --iface port, and on their
 * way to the TAP on a port that DPDK owns.
 */
#pragma once

#include "control/core/control.h"
#include "wire/frame.h"

/** Looks at a frame that a port has passed to its host interface. */
void path_mtus_take_frame(struct control *control, uint16_t port, const struct frame *frame);
