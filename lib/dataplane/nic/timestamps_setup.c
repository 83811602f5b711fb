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
	/* Timesync turns a prefix on, and the driver makes room for it only with the offload. */
	if (profile->receive_timestamps != RECEIVE_TIMESTAMPS_NONE ||
	    (profile->timestamp_prefix &&
	     profile->transmit_timestamps == TRANSMIT_TIMESTAMPS_IEEE1588))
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

/* A read takes far longer than a tick, so two reads of a running clock differ. */
static bool
clock_runs(struct port_timestamps *timestamps)
{
	uint64_t first, second;

	return timestamps_read_clock(timestamps, &first) == 0 &&
	       timestamps_read_clock(timestamps, &second) == 0 && first != second;
}

int
timestamps_start_clock(struct port_timestamps *timestamps)
{
	/* Enabling timesync sets the clock, which would be a step for its other users. */
	if (!timestamps->timesync || (timestamps->shared_clock && clock_runs(timestamps)))
		return 0;
	return rte_eth_timesync_enable(timestamps->id);
}

/* Starts the clock if it needs that. One that then cannot be read is learned instead. */
static void
discover_clock(struct port_timestamps *timestamps)
{
	const bool wants_timesync = timestamps->source == PORT_CLOCK_TIMESYNC;
	uint64_t ticks;

	timestamps->timesync = wants_timesync || timestamps->prefixed ||
			       (timestamps->shared_clock && timestamps->source == PORT_CLOCK_LEARN);
	if (timestamps_start_clock(timestamps) != 0)
		timestamps->timesync = false;
	if (port_clock_is_read(timestamps->source) &&
	    ((wants_timesync && !timestamps->timesync) ||
	     timestamps_read_clock(timestamps, &ticks) != 0))
		timestamps->source = PORT_CLOCK_LEARN;
}

static void
discover(struct port_timestamps *timestamps, const struct port_profile *profile,
	 const struct rte_eth_conf *conf)
{
	bool offloaded = conf->rxmode.offloads & RTE_ETH_RX_OFFLOAD_TIMESTAMP;
	bool may_schedule = conf->txmode.offloads & RTE_ETH_TX_OFFLOAD_SEND_ON_TIMESTAMP;
	bool may_latch = profile->transmit_timestamps == TRANSMIT_TIMESTAMPS_IEEE1588;

	/* Without the offload, timesync would shift every frame by the prefix. */
	if (profile->timestamp_prefix && !offloaded)
		return;
	timestamps->prefixed = profile->timestamp_prefix;
	timestamps->shared_clock = profile->shared_clock;
	timestamps->receive =
		(profile->receive_timestamps == RECEIVE_TIMESTAMPS_ALWAYS ||
		 (profile->receive_timestamps == RECEIVE_TIMESTAMPS_OFFLOAD && offloaded)) &&
		rte_mbuf_dyn_rx_timestamp_register(&timestamps->field, &timestamps->rx_flag) == 0;
	if (!timestamps->receive && !may_schedule && !may_latch)
		return;
	discover_clock(timestamps);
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
	if (timestamps->timesync && !timestamps->shared_clock)
		rte_eth_timesync_disable(timestamps->id);
	rte_ring_free(timestamps->samples);
	rte_free(timestamps);
}
