/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/bare_ip.h"

#include "wire/frame.h"

const uint8_t bare_ip_mac[MAC_LEN] = {0x02};

void
bare_ip_add_headers(struct rte_mbuf **mbufs, unsigned int count)
{
	for (unsigned int i = 0; i < count; i++) {
		const bool v6 = *rte_pktmbuf_mtod(mbufs[i], uint8_t *) >> 4 == 6;
		/* A received mbuf has all of its headroom, so this cannot fail. */
		uint8_t *header = (uint8_t *)rte_pktmbuf_prepend(mbufs[i], ETHERNET_HEADER_LEN);

		memcpy(header, bare_ip_mac, MAC_LEN);
		memcpy(header + ETHERNET_SRC, bare_ip_mac, MAC_LEN);
		store_be16(header + ETHERNET_TYPE, v6 ? ETHER_TYPE_IPV6 : ETHER_TYPE_IPV4);
	}
}

void
bare_ip_remove_headers(struct rte_mbuf **mbufs, unsigned int count)
{
	for (unsigned int i = 0; i < count; i++)
		rte_pktmbuf_adj(mbufs[i], ETHERNET_HEADER_LEN);
}
