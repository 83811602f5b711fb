/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/nic/timestamps_setup.h"

#include <rte_malloc.h>

#include "wire/tlv.h"

/* Each queue adds about one sample between two updates of the map. */
#define SAMPLE_RING_SIZE 256

/* NICs hold descriptors back for tens of microseconds, to write several at once. This is ample. */
#define DEFAULT_MAX_LATENCY_NS NS_PER_MS

/*
 * This is long enough to sign a full burst, ring the doorbell and have the NIC fetch the packets.
 */
#define DEFAULT_LEAD_NS (50 * NS_PER_US)

void
timestamps_request(const struct port_profile *profile, const struct rte_eth_dev_info *info,
		   struct rte_eth_conf *conf)
{
	if (profile->timestamps == TIMESTAMPS_SOFTWARE)
		return;
	if (profile->receive_timestamps != RECEIVE_TIMESTAMPS_NONE)
		conf->rxmode.offloads |= info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_TIMESTAMP;
	/* mlx5 looks the flag up as its queues start, so it must exist by then. */
	if (profile->transmit_timestamps == TRANSMIT_TIMESTAMPS_SCHEDULED &&
	    rte_mbuf_dyn_tx_timestamp_register(NULL, NULL) == 0)
		conf->txmode.offloads |=
			info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_SEND_ON_TIMESTAMP;
	/*
	 * Intel's drivers ignore RTE_MBUF_F_TX_IEEE1588_TMST on their simple transmit paths. Asking
	 * for any offload selects the full path.
	 */
	if (profile->transmit_timestamps == TRANSMIT_TIMESTAMPS_IEEE1588)
		conf->txmode.offloads |= info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_UDP_CKSUM;
}

static bool
clock_can_be_read(struct port_timestamps *timestamps)
{
	uint64_t ticks;

	return (timestamps->source != PORT_CLOCK_TIMESYNC ||
		rte_eth_timesync_enable(timestamps->id) == 0) &&
	       timestamps_read_clock(timestamps, &ticks) == 0;
}

static void
discover(struct port_timestamps *timestamps, const struct port_profile *profile,
	 const struct rte_eth_conf *conf)
{
	bool may_schedule = conf->txmode.offloads & RTE_ETH_TX_OFFLOAD_SEND_ON_TIMESTAMP;
	bool may_latch = profile->transmit_timestamps == TRANSMIT_TIMESTAMPS_IEEE1588;

	timestamps->receive =
		(profile->receive_timestamps == RECEIVE_TIMESTAMPS_ALWAYS ||
		 conf->rxmode.offloads & RTE_ETH_RX_OFFLOAD_TIMESTAMP) &&
		rte_mbuf_dyn_rx_timestamp_register(&timestamps->field, &timestamps->rx_flag) == 0;
	if (!timestamps->receive && !may_schedule && !may_latch)
		return;
	if (port_clock_is_read(timestamps->source) && !clock_can_be_read(timestamps))
		timestamps->source = PORT_CLOCK_LEARN;
	/* A learned map is off by the receive latency, and T3 would be too, so do not schedule. */
	if (may_schedule && timestamps->source != PORT_CLOCK_LEARN &&
	    rte_mbuf_dyn_tx_timestamp_register(&timestamps->field, &timestamps->tx_flag) == 0)
		timestamps->transmit = TRANSMIT_TIMESTAMPS_SCHEDULED;
	else if (may_latch && timestamps->source == PORT_CLOCK_TIMESYNC)
		timestamps->transmit = TRANSMIT_TIMESTAMPS_IEEE1588;
}

struct port_timestamps *
timestamps_create(uint16_t id, uint16_t queues, const struct port_profile *profile,
		  const struct rte_eth_conf *conf)
{
	struct port_timestamps *timestamps =
		rte_zmalloc("stamp_timestamps",
			    sizeof(*timestamps) + queues * sizeof(timestamps->queues[0]), 0);
	char name[RTE_RING_NAMESIZE];

	if (timestamps == NULL)
		return NULL;
	timestamps->id = id;
	timestamps->source = profile->clock;
	timestamps->receive_method =
		profile->kernel_timestamps ? TIMESTAMP_SW_LOCAL : TIMESTAMP_HW_ASSIST;
	timestamps->max_latency_ns = profile->max_latency_ns ?: DEFAULT_MAX_LATENCY_NS;
	timestamps->lead_ns = profile->send_lead_ns ?: DEFAULT_LEAD_NS;
	timestamps->queue_count = queues;
	for (uint16_t queue = 0; queue < queues; queue++)
		timestamps->queues[queue].port = timestamps;
	if (profile->timestamps != TIMESTAMPS_SOFTWARE)
		discover(timestamps, profile, conf);
	if (!timestamps->receive || port_clock_is_read(timestamps->source))
		return timestamps;
	snprintf(name, sizeof(name), "stamp_samples_%u", id);
	timestamps->samples = rte_ring_create_elem(name, sizeof(struct clock_sample),
						   SAMPLE_RING_SIZE, SOCKET_ID_ANY, RING_F_SC_DEQ);
	if (timestamps->samples != NULL)
		return timestamps;
	timestamps_destroy(timestamps);
	return NULL;
}

void
timestamps_destroy(struct port_timestamps *timestamps)
{
	if (timestamps == NULL)
		return;
	if (timestamps_in_use(timestamps) && timestamps->source == PORT_CLOCK_TIMESYNC)
		rte_eth_timesync_disable(timestamps->id);
	rte_ring_free(timestamps->samples);
	rte_free(timestamps);
}
