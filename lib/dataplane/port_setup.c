/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/port_setup.h"

#include <rte_errno.h>
#include <rte_flow.h>

#include "base/log.h"
#include "dataplane/nic/buffers.h"
#include "dataplane/nic/flow.h"
#include "dataplane/nic/timestamps_setup.h"
#include "wire/frame.h"
#include "wire/tlv.h"

/* The ring size if the profile gives none. It is the one that DPDK's examples use. */
#define RING_DESCRIPTORS 1024

#define TX_CHECKSUM_OFFLOADS RTE_ETH_TX_OFFLOAD_UDP_CKSUM
#define RX_CHECKSUM_OFFLOADS (RTE_ETH_RX_OFFLOAD_IPV4_CKSUM | RTE_ETH_RX_OFFLOAD_UDP_CKSUM)

static int
failed(const struct port *port, const char *step, int rc, struct cause *cause)
{
	return cause_set(cause, EIO, "port %u (%s): cannot %s: %s", port->id, port->name, step,
			 rte_strerror(-rc));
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
	return 0;
}

/* Every driver of a shared port ships with a profile, and would lose test packets without it. */
static int
check_profile(const struct port *port, struct cause *cause)
{
	if (!port->setup.shared || port->setup.profile.name[0] != '\0')
		return 0;
	return cause_set(
		cause, ENOENT,
		"port %u (%s) cannot run without the profile of %s; install the driver profiles",
		port->id, port->name, port->driver);
}

static int
check_mtu(const struct port *port, const struct rte_eth_dev_info *info, struct cause *cause)
{
	unsigned int greatest = MIN(info->max_mtu, info->max_rx_pktlen - ETHERNET_HEADER_LEN);

	if (port->setup.shared || port->setup.mtu <= MAX(greatest, RTE_ETHER_MTU))
		return 0;
	return cause_set(cause, ERANGE, "port %u (%s) cannot have an MTU of %u; its greatest is %u",
			 port->id, port->name, port->setup.mtu, greatest);
}

/* If a device refuses offloads that it reported, each of these levels is tried in turn. */
enum offload_level {
	WITH_ALL,
	WITHOUT_TIMESTAMPS,
	WITHOUT_OFFLOADS,
};

static struct rte_eth_conf
propose(const struct port *port, const struct rte_eth_dev_info *info, enum offload_level level)
{
	const struct port_setup *setup = &port->setup;
	struct rte_eth_conf conf = {0};

	conf.intr_conf.rmv = (*info->dev_flags & RTE_ETH_DEV_INTR_RMV) != 0;
	conf.rxmode.mtu = setup->shared ? MIN(setup->mtu, RTE_ETHER_MTU) : setup->mtu;
	if (level < WITHOUT_OFFLOADS && !setup->profile.no_rx_checksum)
		conf.rxmode.offloads = info->rx_offload_capa & RX_CHECKSUM_OFFLOADS;
	if (level < WITHOUT_OFFLOADS && !setup->profile.no_tx_checksum)
		conf.txmode.offloads = info->tx_offload_capa & TX_CHECKSUM_OFFLOADS;
	if (level < WITHOUT_OFFLOADS && setup->profile.vlan_filter)
		conf.rxmode.offloads |= info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_VLAN_FILTER;
	/* Fast free is safe, since a port sends only unshared mbufs of its own pool. */
	if (level < WITHOUT_OFFLOADS)
		conf.txmode.offloads |= info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;
	if (level < WITHOUT_TIMESTAMPS)
		timestamps_request(&setup->profile, info, &conf);
	if (setup->queues > 1)
		conf.rx_adv_conf.rss_conf.rss_hf =
			info->flow_type_rss_offloads & (RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP);
	if (conf.rx_adv_conf.rss_conf.rss_hf != 0)
		conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
	return conf;
}

static int
start_with(struct port *port, const struct rte_eth_conf *conf, struct cause *cause)
{
	const struct port_setup *setup = &port->setup;
	int rc = rte_eth_dev_configure(port->id, setup->queues, setup->queues, conf);

	if (rc != 0)
		return failed(port, "configure it", rc, cause);
	rc = setup->profile.set_mtu && !setup->shared ? rte_eth_dev_set_mtu(port->id, setup->mtu)
						      : 0;
	if (rc != 0)
		return failed(port, "set its MTU", rc, cause);
	port->rx_ring = setup->profile.rx_ring ?: RING_DESCRIPTORS;
	port->tx_ring = setup->profile.tx_ring ?: RING_DESCRIPTORS;
	rc = rte_eth_dev_adjust_nb_rx_tx_desc(port->id, &port->rx_ring, &port->tx_ring);
	if (rc == 0 && port->pool == NULL && port_make_buffers(port, cause) < 0)
		return -ENOMEM;
	for (uint16_t queue = 0; queue < setup->queues && rc == 0; queue++)
		rc = rte_eth_rx_queue_setup(port->id, queue, port->rx_ring, port->pool->socket_id,
					    NULL, port_pool(port, queue))
			     ?: rte_eth_tx_queue_setup(port->id, queue, port->tx_ring,
						       port->pool->socket_id, NULL);
	if (rc != 0)
		return failed(port, "set up its queues", rc, cause);
	rc = rte_eth_dev_start(port->id);
	if (rc != 0)
		return failed(port, "start it", rc, cause);
	port->started = true;
	port->conf = *conf;
	port->rx_offloads = conf->rxmode.offloads;
	port->tx_offloads = conf->txmode.offloads;
	port->rss_types = conf->rx_adv_conf.rss_conf.rss_hf;
	port->tx_checksum_offload = port->tx_offloads & TX_CHECKSUM_OFFLOADS;
	return 0;
}

/* Starts the port with as many offloads as it accepts. On success *conf is the accepted one. */
static int
negotiate(struct port *port, const struct rte_eth_dev_info *info, struct rte_eth_conf *conf,
	  struct cause *cause)
{
	struct cause later;

	*conf = propose(port, info, WITH_ALL);

	int rc = start_with(port, conf, cause);

	for (enum offload_level level = WITHOUT_TIMESTAMPS; rc == -EIO && level <= WITHOUT_OFFLOADS;
	     level++) {
		const struct rte_eth_conf less = propose(port, info, level);

		if (less.rxmode.offloads == conf->rxmode.offloads &&
		    less.txmode.offloads == conf->txmode.offloads)
			continue;
		*conf = less;
		if (start_with(port, conf, &later) < 0)
			continue;
		log_warning("%s; it runs without %s offloads", cause->text,
			    level == WITHOUT_TIMESTAMPS ? "timestamp" : "any");
		return 0;
	}
	return rc;
}

/*
 * Starts the port in isolated mode and tries a flow rule. Isolation can change only while the port
 * is stopped, and a rule can be tried only while it runs, so a refusal means starting again.
 */
static int
start_steered(struct port *port, const struct rte_eth_dev_info *info, struct rte_eth_conf *conf,
	      struct cause *cause)
{
	struct rte_flow_error error = {0};
	struct cause refusal;

	if (rte_flow_isolate(port->id, 1, &error) != 0) {
		cause_write(&refusal, "%s", error.message ?: rte_strerror(rte_errno));
	} else {
		int rc = negotiate(port, info, conf, cause);

		/*
		 * The tap driver applies isolation only if it changes after the queues exist. Other
		 * drivers refuse these two calls, which does no harm.
		 */
		rte_flow_isolate(port->id, 0, &error);
		rte_flow_isolate(port->id, 1, &error);
		port->steered = rc == 0 && flow_try(port, &refusal) == 0;
		if (rc < 0 || port->steered)
			return rc;
		rte_eth_dev_stop(port->id);
		port->started = false;
		if (rte_flow_isolate(port->id, 0, &error) != 0)
			return failed(port, "take flow rules or do without them", -rte_errno,
				      cause);
	}
	if (port->setup.profile.steering == STEERING_ON)
		return cause_set(
			cause, ENOTSUP,
			"port %u (%s) cannot steer by flow rules: %s; use 'port %u steering off'",
			port->id, port->name, refusal.text, port->id);
	log_warning("port %u cannot steer by flow rules (%s), so it takes all of its NIC's traffic",
		    port->id, refusal.text);
	return negotiate(port, info, conf, cause);
}

static int
start_timestamps(struct port *port, const struct rte_eth_conf *conf, struct cause *cause)
{
	const struct port_profile *profile = &port->setup.profile;

	port->timestamps = timestamps_create(port->id, port->setup.queues, profile, conf);
	if (port->timestamps == NULL)
		return failed(port, "keep its timestamps", -ENOMEM, cause);
	if (profile->timestamps != TIMESTAMPS_HARDWARE ||
	    (port->timestamps->receive && port->timestamps->receive_method == TIMESTAMP_HW_ASSIST))
		return 0;
	return cause_set(
		cause, ENOTSUP,
		"port %u (%s) cannot have hardware timestamps: %s gives none for received packets; use 'port %u timestamps auto'",
		port->id, port->name, port->driver, port->id);
}

int
port_start(struct port *port, const struct port_setup *setup, struct cause *cause)
{
	struct rte_eth_dev_info info;
	struct rte_eth_conf conf;
	int rc = rte_eth_dev_info_get(port->id, &info);

	port->setup = *setup;
	port->partial_checksums = setup->profile.partial_checksums;
	port->reassembles = setup->profile.kernel_reassembles;
	if (rc != 0)
		return failed(port, "read its properties", rc, cause);
	rc = check_profile(port, cause) ?: check_mtu(port, &info, cause);
	if (rc == 0)
		rc = setup->shared || setup->profile.steering == STEERING_OFF
			     ? negotiate(port, &info, &conf, cause)
			     : start_steered(port, &info, &conf, cause);
	return rc ?: start_timestamps(port, &conf, cause);
}

/* A virtual function that was given no address makes up a new one, which no neighbour knows. */
static int
restore_mac(struct port *port, struct cause *cause)
{
	struct rte_ether_addr mac;
	int rc = rte_eth_macaddr_get(port->id, &mac);

	if (rc == 0 && memcmp(mac.addr_bytes, port->mac, MAC_LEN) != 0) {
		memcpy(mac.addr_bytes, port->mac, MAC_LEN);
		rc = rte_eth_dev_default_mac_addr_set(port->id, &mac);
	}
	return rc == 0 ? 0 : failed(port, "keep its MAC address", rc, cause);
}

int
port_restart(struct port *port, struct cause *cause)
{
	const struct rte_eth_conf conf = port->conf;
	int rc = rte_eth_dev_reset(port->id);

	/* A driver without that call sets the device up afresh as it starts. */
	if (rc == -ENOTSUP)
		rc = rte_eth_dev_stop(port->id);
	port->started = false;
	if (rc != 0)
		return failed(port, "reset it", rc, cause);
	rc = start_with(port, &conf, cause) ?: restore_mac(port, cause);
	if (rc < 0)
		return rc;
	rc = timestamps_start_clock(port->timestamps);
	return rc == 0 ? 0 : failed(port, "start its clock", rc, cause);
}

void
port_close(struct port *port)
{
	void *mbuf;

	timestamps_destroy(port->timestamps);
	if (port->started)
		rte_eth_dev_stop(port->id);
	if (port->kernel_mtu != 0 && port->setup.mtu != 0 && port->setup.mtu != port->kernel_mtu)
		rte_eth_dev_set_mtu(port->id, port->kernel_mtu);
	rte_eth_dev_close(port->id);
	while (port->from_host != NULL && rte_ring_dequeue(port->from_host, &mbuf) == 0)
		rte_pktmbuf_free(mbuf);
	rte_ring_free(port->from_host);
}
