/* SPDX-License-Identifier: BSD-3-Clause */
#include "nic.h"

#include <criterion/criterion.h>
#include <rte_flow.h>

/* The ring port says that it runs at 10 Gbit/s. */
#define NS_PER_OCTET 0.8
#define WIRE_OVERHEAD 24

/* After this silence, ice and iavf fetch the upper half of the clock. */
#define IDLE_NS (4 * NS_PER_MS)

#define PREFIX_LEN 16

#define STAND_IN(type, name, ...)                                                                  \
	type __real_##name(__VA_ARGS__);                                                           \
	type __wrap_##name(__VA_ARGS__);                                                           \
	type __wrap_##name(__VA_ARGS__)

struct sim_nic nic;

static rte_mbuf_timestamp_t *
timestamp_of(struct rte_mbuf *mbuf)
{
	return RTE_MBUF_DYNFIELD(mbuf,
				 rte_mbuf_dynfield_lookup(RTE_MBUF_DYNFIELD_TIMESTAMP_NAME, NULL),
				 rte_mbuf_timestamp_t *);
}

static uint64_t
flag_named(const char *name)
{
	return UINT64_C(1) << rte_mbuf_dynflag_lookup(name, NULL);
}

static void
stall(int64_t ns)
{
	sim_host_pass(&nic.host, ns);
	nic.timebase->steady.base_ns += ns;
}

static uint64_t
receive_ticks(struct rte_mbuf *mbuf)
{
	return nic.clock_stopped
		       ? 0
		       : sim_counter_timestamp(&nic.counter, &nic.host, *nic_wire_ns(mbuf));
}

/*
 * Like igc, the NIC writes a prefix while timesync is on, but the driver skips one if it has the
 * offload. A frame is garbled unless the two agree.
 */
static void
write_prefix(struct rte_mbuf *mbuf)
{
	const uint64_t ns = receive_ticks(mbuf);
	const uint32_t prefix[] = {0, 0, htole32(ns % NS_PER_S), htole32(ns / NS_PER_S)};

	if (nic.timesync)
		memcpy(rte_pktmbuf_prepend(mbuf, PREFIX_LEN), prefix, PREFIX_LEN);
	if (nic.rx_offloads & RTE_ETH_RX_OFFLOAD_TIMESTAMP)
		rte_pktmbuf_adj(mbuf, PREFIX_LEN);
}

static uint16_t
on_receive(uint16_t port __rte_unused, uint16_t queue __rte_unused, struct rte_mbuf **mbufs,
	   uint16_t count, uint16_t room __rte_unused, void *context __rte_unused)
{
	nic.bursts++;
	if (nic.dead) {
		rte_pktmbuf_free_bulk(mbufs, count);
		return 0;
	}
	for (uint16_t i = 0; i < count && nic.prefixes; i++)
		write_prefix(mbufs[i]);
	if (!(nic.rx_offloads & RTE_ETH_RX_OFFLOAD_TIMESTAMP) || nic.prefixes ||
	    nic.omits_timestamps || count == 0)
		return count;
	if (nic.host.true_ns - nic.last_received_ns > IDLE_NS)
		stall(nic.idle_stall_ns);
	nic.last_received_ns = nic.host.true_ns;
	for (uint16_t i = 0; i < count; i++) {
		*timestamp_of(mbufs[i]) = receive_ticks(mbufs[i]);
		mbufs[i]->ol_flags |= flag_named(RTE_MBUF_DYNFLAG_RX_TIMESTAMP_NAME);
	}
	return count;
}

/* The true time at which the counter next shows these ticks, or last did. */
static int64_t
when_counter_shows(uint64_t ticks)
{
	unsigned int unused = 64 - nic.counter.bits;
	int64_t ahead =
		(int64_t)((ticks - sim_counter_at(&nic.counter, nic.host.true_ns)) << unused) >>
		unused;

	return nic.host.true_ns +
	       (int64_t)(ahead * nic.counter.tick_ns / (1 + nic.counter.drift_ppm / 1e6));
}

/* Like mlx5, it keeps the order, and sends at once a packet whose time has passed. */
static uint16_t
on_transmit(uint16_t port __rte_unused, uint16_t queue __rte_unused, struct rte_mbuf **mbufs,
	    uint16_t count, void *context __rte_unused)
{
	nic.bursts++;
	stall(nic.tx_stall_ns);
	for (uint16_t i = 0; i < count && !nic.tx_full; i++) {
		int64_t leave_ns = MAX(nic.host.true_ns + SIM_TX_LATENCY_NS, nic.wire_free_ns);

		if (nic.tx_offloads & RTE_ETH_TX_OFFLOAD_SEND_ON_TIMESTAMP &&
		    mbufs[i]->ol_flags & flag_named(RTE_MBUF_DYNFLAG_TX_TIMESTAMP_NAME))
			leave_ns = MAX(leave_ns, when_counter_shows(*timestamp_of(mbufs[i])));
		if (mbufs[i]->ol_flags & RTE_MBUF_F_TX_IEEE1588_TMST && !nic.omits_tx_timestamps)
			nic.latched_ns = nic.latched_ns ?: leave_ns;
		*nic_wire_ns(mbufs[i]) = leave_ns;
		nic.wire_free_ns = leave_ns + (mbufs[i]->pkt_len + WIRE_OVERHEAD) * NS_PER_OCTET;
	}
	return nic.tx_full ? 0 : count;
}

void
nic_create(struct timebase *timebase)
{
	nic.timebase = timebase;
	nic.mac =
		(struct rte_ether_addr){{2, 0, 0, 0, 0, 2}}; /* where the rig sends its requests */
	nic.time_field = rte_mbuf_dynfield_register(&(struct rte_mbuf_dynfield){
		.name = "sim_wire_ns", .size = sizeof(int64_t), .align = sizeof(int64_t)});
}

void
nic_attach(void)
{
	nic.callbacks[0] = rte_eth_add_rx_callback(0, 0, on_receive, NULL);
	nic.callbacks[1] = rte_eth_add_tx_callback(0, 0, on_transmit, NULL);
	cr_assert(nic.callbacks[0] != NULL && nic.callbacks[1] != NULL);
}

void
nic_fail(enum rte_eth_event_type event)
{
	nic.dead = true;
	nic.timesync = false;
	nic.mtu = nic.group_count = nic.vlan_count = 0;
	memset(nic.vlans, 0, sizeof(nic.vlans));
	memset(nic.flows, 0, sizeof(nic.flows));
	if (nic.listeners[event].function != NULL)
		nic.listeners[event].function(0, event, nic.listeners[event].argument, NULL);
}

STAND_IN(int, rte_eth_dev_callback_register, uint16_t port __rte_unused,
	 enum rte_eth_event_type event, rte_eth_dev_cb_fn function, void *argument)
{
	nic.listeners[event].function = function;
	nic.listeners[event].argument = argument;
	return 0;
}

STAND_IN(int, rte_eth_dev_reset, uint16_t port)
{
	return nic.reset_result ?: rte_eth_dev_stop(port);
}

STAND_IN(int, rte_eth_dev_start, uint16_t port)
{
	nic.dead = false;
	return __real_rte_eth_dev_start(port);
}

STAND_IN(int, rte_eth_macaddr_get, uint16_t port __rte_unused, struct rte_ether_addr *mac)
{
	*mac = nic.mac;
	return 0;
}

STAND_IN(int, rte_eth_dev_default_mac_addr_set, uint16_t port __rte_unused,
	 struct rte_ether_addr *mac)
{
	if (nic.fixed_mac)
		return -EPERM;
	nic.mac = *mac;
	return 0;
}

STAND_IN(const char *, rte_version, void)
{
	return nic.dpdk ?: __real_rte_version();
}

STAND_IN(int, rte_eth_dev_info_get, uint16_t port, struct rte_eth_dev_info *info)
{
	int rc = __real_rte_eth_dev_info_get(port, info);

	info->rx_offload_capa |= nic.timestamps_rx ? RTE_ETH_RX_OFFLOAD_TIMESTAMP : 0;
	info->tx_offload_capa |= nic.schedules ? RTE_ETH_TX_OFFLOAD_SEND_ON_TIMESTAMP : 0;
	info->tx_offload_capa |= nic.frees_fast ? RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE : 0;
	info->rx_offload_capa |= RTE_ETH_RX_OFFLOAD_VLAN_FILTER;
	info->if_index = nic.ifindex;
	return rc;
}

STAND_IN(int, rte_eth_dev_set_mtu, uint16_t port __rte_unused, uint16_t mtu)
{
	nic.mtu = mtu;
	return 0;
}

STAND_IN(int, rte_eth_dev_configure, uint16_t port, uint16_t rx_queues, uint16_t tx_queues,
	 const struct rte_eth_conf *conf)
{
	struct rte_eth_conf plain = *conf;

	nic.rx_offloads = conf->rxmode.offloads;
	nic.tx_offloads = conf->txmode.offloads;
	if (nic.refuses_offloads && (nic.rx_offloads | nic.tx_offloads) != 0)
		return -EINVAL;
	if (nic.configure_sets_mtu)
		nic.mtu = conf->rxmode.mtu;
	plain.rxmode.offloads = plain.txmode.offloads = 0;
	return __real_rte_eth_dev_configure(port, rx_queues, tx_queues, &plain);
}

STAND_IN(int, rte_eth_read_clock, uint16_t port __rte_unused, uint64_t *ticks)
{
	if (nic.unreadable)
		return -ENOTSUP;
	*ticks = sim_counter_read(&nic.counter, &nic.host) + nic.read_offset;
	return 0;
}

STAND_IN(int, rte_eth_timesync_enable, uint16_t port __rte_unused)
{
	if (!nic.has_timesync)
		return -ENOTSUP;
	nic.timesync = true;
	nic.clock_stopped = false;
	nic.timesync_calls++;
	return 0;
}

STAND_IN(int, rte_eth_timesync_disable, uint16_t port __rte_unused)
{
	nic.timesync = false;
	nic.clock_stopped = true;
	nic.timesync_calls++;
	return 0;
}

static int
give_time(uint64_t ns, struct timespec *time)
{
	*time = (struct timespec){ns / NS_PER_S, ns % NS_PER_S};
	return 0;
}

STAND_IN(int, rte_eth_timesync_read_time, uint16_t port __rte_unused, struct timespec *time)
{
	return give_time(nic.clock_stopped ? 0 : sim_counter_read(&nic.counter, &nic.host), time);
}

STAND_IN(int, rte_eth_timesync_read_tx_timestamp, uint16_t port __rte_unused, struct timespec *time)
{
	int64_t left_ns = nic.latched_ns;

	if (left_ns == 0 || left_ns > nic.host.true_ns)
		return -EINVAL;
	nic.latched_ns = 0;

	const uint64_t elapsed =
		sim_counter_timestamp(&nic.counter, &nic.host, left_ns) - nic.last_tx_ticks;

	nic.last_tx_ticks +=
		nic.tx_wrap_bits != 0 ? elapsed % (UINT64_C(1) << nic.tx_wrap_bits) : elapsed;
	return give_time(nic.last_tx_ticks, time);
}

STAND_IN(int, rte_eth_dev_set_mc_addr_list, uint16_t port __rte_unused, struct rte_ether_addr *list,
	 uint32_t count)
{
	if (count > SIM_MAX_GROUPS)
		return -ENOSPC;
	memcpy(nic.groups, list, count * sizeof(*list));
	nic.group_count = count;
	return 0;
}

STAND_IN(int, rte_eth_dev_vlan_filter, uint16_t port __rte_unused, uint16_t id, int on)
{
	if (!(nic.rx_offloads & RTE_ETH_RX_OFFLOAD_VLAN_FILTER))
		return -ENOSYS;
	if (on && nic.vlan_count == SIM_MAX_VLANS)
		return -EIO;
	nic.vlan_count += on - nic.vlans[id];
	nic.vlans[id] = on;
	return 0;
}

STAND_IN(int, rte_flow_isolate, uint16_t port __rte_unused, int set, struct rte_flow_error *error)
{
	if (!nic.isolates)
		return rte_flow_error_set(error, ENOTSUP, 0, NULL, "no isolation");
	nic.isolated = set;
	return 0;
}

/* Returns why the item is refused, or NULL. */
static const char *
read_item(struct sim_flow *flow, const struct rte_flow_item *item)
{
	const uint8_t *spec = item->spec, *mask = item->mask;

	if (item->type == RTE_FLOW_ITEM_TYPE_VLAN) {
		const struct rte_flow_item_vlan *tag = item->spec, *tag_mask = item->mask;

		if (flow->vlan != 0 && nic.few_items)
			return "a second VLAN item";
		*(flow->vlan == 0 ? &flow->vlan : &flow->inner_vlan) =
			be16toh(tag->hdr.vlan_tci & tag_mask->hdr.vlan_tci);
		flow->more_vlans = tag->has_more_vlan & tag_mask->has_more_vlan;
	}
	if (item->type == RTE_FLOW_ITEM_TYPE_IPV4) {
		flow->protocol = spec[9] & mask[9];
		flow->last_octet = spec[19] & mask[19];
	}
	if (item->type == RTE_FLOW_ITEM_TYPE_IPV6) {
		flow->protocol = spec[6] & mask[6];
		flow->last_octet = spec[39] & mask[39];
	}
	if (item->type == RTE_FLOW_ITEM_TYPE_SCTP && nic.few_items)
		return "an SCTP item";
	if (item->type == RTE_FLOW_ITEM_TYPE_UDP || item->type == RTE_FLOW_ITEM_TYPE_SCTP) {
		flow->protocol = item->type == RTE_FLOW_ITEM_TYPE_UDP ? IPPROTO_UDP : IPPROTO_SCTP;
		flow->port = spec[2] << 8 | spec[3];
		flow->port_mask = mask[2] << 8 | mask[3];
	}
	return NULL;
}

STAND_IN(struct rte_flow *, rte_flow_create, uint16_t port __rte_unused,
	 const struct rte_flow_attr *attributes __rte_unused, const struct rte_flow_item *item,
	 const struct rte_flow_action *actions __rte_unused, struct rte_flow_error *error)
{
	struct sim_flow wanted = {.used = true};
	const char *refusal = NULL;

	for (; item->type != RTE_FLOW_ITEM_TYPE_END; item++)
		refusal = refusal ?: read_item(&wanted, item);
	for (struct sim_flow *flow = nic.flows; flow < nic.flows + nic.flow_room && refusal == NULL;
	     flow++) {
		if (flow->used)
			continue;
		*flow = wanted;
		return (struct rte_flow *)flow;
	}
	rte_flow_error_set(error, ENOSPC, 0, NULL, refusal ?: "the table is full");
	return NULL;
}

STAND_IN(int, rte_flow_destroy, uint16_t port __rte_unused, struct rte_flow *flow,
	 struct rte_flow_error *error __rte_unused)
{
	((struct sim_flow *)flow)->used = false;
	return 0;
}
