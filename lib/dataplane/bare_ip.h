/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A tunnel interface, such as tun or WireGuard, carries IP packets without a link header. Each gets
 * a made-up Ethernet header while it is with us, so that nothing else need know.
 */
#pragma once

#include <rte_mbuf.h>

#include "wire/addr.h"

/** Both addresses of the made-up header. */
extern const uint8_t bare_ip_mac[MAC_LEN];

void bare_ip_add_headers(struct rte_mbuf **mbufs, unsigned int count);
void bare_ip_remove_headers(struct rte_mbuf **mbufs, unsigned int count);
