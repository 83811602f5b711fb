/* SPDX-License-Identifier: BSD-3-Clause */
/* Finding out which kinds of timestamp a port really has. */

/* rte_eth_read_clock() has not changed since 19.08, but is still marked experimental. */
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

#include <rte_malloc.h>

#include "dataplane/nic/stamps.h"
#include "wire/tlv.h"

#define SAMPLE_RING_SIZE 256

/* NICs hold back descriptors for tens of microseconds, to write several at once. */
#define DEFAULT_MAX_LATENCY_NS NS_PER_MS

/* Time to sign a full burst, ring the doorbell and have the NIC fetch the packets. */
#define DEFAULT_LEAD_NS (50 * NS_PER_US)

void
stamps_request(const struct port_profile *profile, const struct rte_eth_dev_info *info,
	       struct rte_eth_conf *conf)
{
	if (profile->timestamps == TIMESTAMPS_SOFTWARE)
		return;
	if (profile->receive_stamps != RECEIVE_STAMPS_NONE)
		conf->rxmode.offloads |= info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_TIMESTAMP;
	/* mlx5 looks the flag up as its queues start, so it must exist by then. */
	if (profile->transmit_stamps == TRANSMIT_STAMPS_SCHEDULED &&
	    rte_mbuf_dyn_tx_timestamp_register(NULL, NULL) == 0)
		conf->txmode.offloads |=
			info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_SEND_ON_TIMESTAMP;
	/* Intel's drivers ignore the mark on their simple paths; any offload selects the full one.
	 */
	if (profile->transmit_stamps == TRANSMIT_STAMPS_IEEE1588)
		conf->txmode.offloads |= info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_UDP_CKSUM;
}

int
stamps_read_clock(void *context, uint64_t *ticks)
{
	const struct port_stamps *stamps = context;
	struct timespec now = {0};

	if (stamps->source == PORT_CLOCK_READ)
		return rte_eth_read_clock(stamps->id, ticks);

	int rc = rte_eth_timesync_read_time(stamps->id, &now);

	*ticks = (uint64_t)now.tv_sec * NS_PER_S + now.tv_nsec;
	return rc;
}

static bool
clock_can_be_read(struct port_stamps *stamps)
{
	uint64_t ticks;

	return (stamps->source != PORT_CLOCK_TIMESYNC ||
		rte_eth_timesync_enable(stamps->id) == 0) &&
	       stamps_read_clock(stamps, &ticks) == 0;
}

static void
discover(struct port_stamps *stamps, const struct port_profile *profile,
	 const struct rte_eth_conf *conf)
{
	bool may_schedule = conf->txmode.offloads & RTE_ETH_TX_OFFLOAD_SEND_ON_TIMESTAMP;
	bool may_latch = profile->transmit_stamps == TRANSMIT_STAMPS_IEEE1588;

	stamps->receive = (profile->receive_stamps == RECEIVE_STAMPS_ALWAYS ||
			   conf->rxmode.offloads & RTE_ETH_RX_OFFLOAD_TIMESTAMP) &&
			  rte_mbuf_dyn_rx_timestamp_register(&stamps->field, &stamps->rx_flag) == 0;
	if (!stamps->receive && !may_schedule && !may_latch)
		return;
	if (port_clock_is_read(stamps->source) && !clock_can_be_read(stamps))
		stamps->source = PORT_CLOCK_LEARN;
	/* A learned map is late by the receive latency, which would make T3 wrong by as much. */
	if (may_schedule && stamps->source != PORT_CLOCK_LEARN &&
	    rte_mbuf_dyn_tx_timestamp_register(&stamps->field, &stamps->tx_flag) == 0)
		stamps->transmit = TRANSMIT_STAMPS_SCHEDULED;
	else if (may_latch && stamps->source == PORT_CLOCK_TIMESYNC)
		stamps->transmit = TRANSMIT_STAMPS_IEEE1588;
}

struct port_stamps *
stamps_create(uint16_t id, uint16_t queues, const struct port_profile *profile,
	      const struct rte_eth_conf *conf)
{
	struct port_stamps *stamps = rte_zmalloc(
		"stamp_stamps", sizeof(*stamps) + queues * sizeof(stamps->queues[0]), 0);
	char name[RTE_RING_NAMESIZE];

	if (stamps == NULL)
		return NULL;
	stamps->id = id;
	stamps->source = profile->clock;
	stamps->receive_method = profile->kernel_stamps ? TIMESTAMP_SW_LOCAL : TIMESTAMP_HW_ASSIST;
	stamps->max_latency_ns = profile->max_latency_ns ?: DEFAULT_MAX_LATENCY_NS;
	stamps->lead_ns = profile->send_lead_ns ?: DEFAULT_LEAD_NS;
	stamps->queue_count = queues;
	for (uint16_t queue = 0; queue < queues; queue++)
		stamps->queues[queue].port = stamps;
	if (profile->timestamps != TIMESTAMPS_SOFTWARE)
		discover(stamps, profile, conf);
	if (!stamps->receive || port_clock_is_read(stamps->source))
		return stamps;
	snprintf(name, sizeof(name), "stamp_samples_%u", id);
	stamps->samples = rte_ring_create_elem(name, sizeof(struct clock_sample), SAMPLE_RING_SIZE,
					       SOCKET_ID_ANY, RING_F_SC_DEQ);
	if (stamps->samples != NULL)
		return stamps;
	stamps_destroy(stamps);
	return NULL;
}

void
stamps_destroy(struct port_stamps *stamps)
{
	if (stamps == NULL)
		return;
	if (stamps_in_use(stamps) && stamps->source == PORT_CLOCK_TIMESYNC)
		rte_eth_timesync_disable(stamps->id);
	rte_ring_free(stamps->samples);
	rte_free(stamps);
}

uint64_t
stamps_total(const struct port_stamps *stamps, enum stamp_counter counter)
{
	uint64_t total = 0;

	for (uint16_t queue = 0; queue < stamps->queue_count; queue++)
		total += atomic_load_explicit(&stamps->queues[queue].counters[counter],
					      memory_order_relaxed);
	return total;
}
