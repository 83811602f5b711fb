/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/port.h"

#include <rte_errno.h>

#include "wire/frame.h"

#define RING_DESCRIPTORS 1024
#define HOST_RING_SIZE 1024
#define POOL_CACHE 256

/* Lets a reply's payload move up to make room for the deepest Return Path. */
#define GROWTH_ROOM 128
#define L2_OVERHEAD (ETHERNET_HEADER_LEN + MAX_VLAN_TAGS * VLAN_TAG_LEN + RTE_ETHER_CRC_LEN)

#define TX_CHECKSUM_OFFLOADS RTE_ETH_TX_OFFLOAD_UDP_CKSUM
#define RX_CHECKSUM_OFFLOADS (RTE_ETH_RX_OFFLOAD_IPV4_CKSUM | RTE_ETH_RX_OFFLOAD_UDP_CKSUM)

/* Drivers that can be handed a frame straight from a Linux socket. */
static const char *const virtual_drivers[] = {"net_af_packet", "net_af_xdp", "net_pcap"};

static int
failed(const struct port *port, const char *step, int rc, struct cause *cause)
{
	return cause_set(cause, EIO, "port %u (%s): cannot %s: %s", port->id, port->name, step,
			 rte_strerror(-rc));
}

unsigned int
port_buffer_size(uint16_t mtu)
{
	/* NICs count buffer sizes in whole kilobytes. */
	return MAX(RTE_MBUF_DEFAULT_DATAROOM, roundup(mtu + L2_OVERHEAD + GROWTH_ROOM, 1024));
}

int
port_probe(struct port *port, uint16_t id, struct cause *cause)
{
	struct rte_eth_dev_info info;
	struct rte_ether_addr mac;

	*port = (struct port){.id = id, .node = rte_eth_dev_socket_id(id)};

	int rc = rte_eth_dev_get_name_by_port(id, port->name) ?: rte_eth_dev_info_get(id, &info) ?: rte_eth_macaddr_get(id, &mac);

	if (rc != 0)
		return failed(port, "read its properties", rc, cause);
	memcpy(port->mac, mac.addr_bytes, MAC_LEN);
	port->driver = info.driver_name;
	port->max_queues = MIN(info.max_rx_queues, info.max_tx_queues);
	for (size_t i = 0; i < ARRAY_SIZE(virtual_drivers); i++)
		port->partial_checksums |= strcmp(port->driver, virtual_drivers[i]) == 0;
	return 0;
}

static int
configure(struct port *port, struct cause *cause)
{
	const struct port_setup *setup = &port->setup;
	struct rte_eth_dev_info info;
	struct rte_eth_conf conf = {0};
	int rc = rte_eth_dev_info_get(port->id, &info);

	if (rc != 0)
		return failed(port, "read its properties", rc, cause);
	if (!setup->shared && setup->mtu > RTE_ETHER_MTU &&
	    setup->mtu > MIN(info.max_mtu, info.max_rx_pktlen - ETHERNET_HEADER_LEN))
		return cause_set(cause, ERANGE,
				 "port %u (%s) cannot have an MTU of %u; its greatest is %u",
				 port->id, port->name, setup->mtu,
				 MIN(info.max_mtu, info.max_rx_pktlen - ETHERNET_HEADER_LEN));
	conf.rxmode.mtu = setup->shared ? MIN(setup->mtu, RTE_ETHER_MTU) : setup->mtu;
	conf.rxmode.offloads = info.rx_offload_capa & RX_CHECKSUM_OFFLOADS;
	conf.txmode.offloads = info.tx_offload_capa & TX_CHECKSUM_OFFLOADS;
	port->tx_checksum_offload = conf.txmode.offloads != 0;
	conf.rx_adv_conf.rss_conf.rss_hf =
		setup->queues > 1 ? info.flow_type_rss_offloads & (RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP)
				  : 0;
	if (conf.rx_adv_conf.rss_conf.rss_hf != 0)
		conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
	rc = rte_eth_dev_configure(port->id, setup->queues, setup->queues, &conf);
	return rc == 0 ? 0 : failed(port, "configure it", rc, cause);
}

static int
make_buffers(struct port *port, unsigned int descriptors, struct cause *cause)
{
	const struct port_setup *setup = &port->setup;
	unsigned int count = setup->queues * (descriptors + 2 * BURST) +
			     rte_lcore_count() * 2 * POOL_CACHE + 2 * HOST_RING_SIZE +
			     setup->spare_mbufs;
	unsigned int room = RTE_PKTMBUF_HEADROOM + port_buffer_size(setup->mtu);
	char name[RTE_RING_NAMESIZE];

	snprintf(name, sizeof(name), "stamp_mbufs_%u", port->id);
	port->pool = rte_pktmbuf_pool_create(name, count, POOL_CACHE, 0, room, port->node);
	if (port->pool == NULL && port->node != SOCKET_ID_ANY)
		port->pool =
			rte_pktmbuf_pool_create(name, count, POOL_CACHE, 0, room, SOCKET_ID_ANY);
	snprintf(name, sizeof(name), "stamp_from_host_%u", port->id);
	if (port->pool != NULL && !setup->shared)
		port->from_host = rte_ring_create(name, HOST_RING_SIZE, SOCKET_ID_ANY,
						  RING_F_SP_ENQ | RING_F_SC_DEQ);
	if (port->pool == NULL || (!setup->shared && port->from_host == NULL))
		return cause_set(
			cause, ENOMEM,
			"port %u (%s): no room for %u MB of packet buffers; give DPDK more memory (hugepages, or the EAL option -m)",
			port->id, port->name, (unsigned int)((uint64_t)count * room / 1000000));
	return 0;
}

int
port_start(struct port *port, const struct port_setup *setup, struct cause *cause)
{
	uint16_t rx_size = RING_DESCRIPTORS, tx_size = RING_DESCRIPTORS;

	port->setup = *setup;

	int rc = configure(port, cause);

	if (rc < 0)
		return rc;
	rc = rte_eth_dev_adjust_nb_rx_tx_desc(port->id, &rx_size, &tx_size);
	if (rc == 0 && make_buffers(port, rx_size + tx_size, cause) < 0)
		return -ENOMEM;
	for (uint16_t queue = 0; queue < setup->queues && rc == 0; queue++)
		rc = rte_eth_rx_queue_setup(port->id, queue, rx_size, port->pool->socket_id, NULL,
					    port->pool)
			     ?: rte_eth_tx_queue_setup(port->id, queue, tx_size,
						       port->pool->socket_id, NULL);
	if (rc != 0)
		return failed(port, "set up its queues", rc, cause);
	rc = rte_eth_dev_start(port->id);
	if (rc != 0)
		return failed(port, "start it", rc, cause);
	port->started = true;
	/* Neighbour discovery needs multicast. A driver without the call has no filter to open. */
	if (!setup->shared)
		rte_eth_allmulticast_enable(port->id);
	return 0;
}

void
port_close(struct port *port)
{
	void *mbuf;

	if (port->started)
		rte_eth_dev_stop(port->id);
	rte_eth_dev_close(port->id);
	while (port->from_host != NULL && rte_ring_dequeue(port->from_host, &mbuf) == 0)
		rte_pktmbuf_free(mbuf);
	rte_ring_free(port->from_host);
}

unsigned int
port_free(struct port *port)
{
	unsigned int missing = port->pool != NULL ? rte_mempool_in_use_count(port->pool) : 0;

	rte_mempool_free(port->pool);
	return missing;
}
