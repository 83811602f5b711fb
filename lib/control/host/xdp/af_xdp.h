/* SPDX-License-Identifier: BSD-3-Clause */
/* An --iface port on DPDK's af_xdp driver, with a program that takes only our traffic. */
#pragma once

#include "control/host/host.h"

/* A frame must fit a page together with its mbuf and the kernel's own headroom. */
#define AF_XDP_GREATEST_MTU 2600

struct af_xdp;

/**
 * Makes the port, if the interface, the kernel and our privileges allow, and gives its number and
 * the MTU to size its buffers for. Otherwise it returns NULL and the reason, and leaves no trace.
 */
struct af_xdp *af_xdp_attach(const struct host *host, const struct link_state *link, uint16_t *port,
			     uint16_t *buffer_mtu, struct cause *reason);

/** Once the port runs: finds the maps of the program that the driver has loaded. */
int af_xdp_adopt(struct af_xdp *af_xdp, struct cause *cause);

/** Has the program take what the rules serve on this port, and nothing else. */
void af_xdp_steer(struct af_xdp *af_xdp, const struct rules *rules, uint16_t port);

/** Adds to `show drops` the test packets that the program has left to the kernel. */
void af_xdp_gather_strays(const struct af_xdp *af_xdp, struct control *control, uint16_t port);

/** Returns false if the interface now has receive queues on which we have no socket. */
bool af_xdp_covers_queues(const struct af_xdp *af_xdp, const char *name);

/** Removes the program. NULL is allowed. */
void af_xdp_detach(struct af_xdp *af_xdp);
