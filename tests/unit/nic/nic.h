/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A NIC with a clock, on simulated time: a ring port whose ethdev callbacks timestamp and schedule
 * packets, and stand-ins for the few ethdev calls that a ring port lacks.
 */
#pragma once

#include <rte_ethdev.h>

#include "../clock/host.h"

/* From the wire to the receive queue, and from the transmit queue to the wire. */
#define SIM_RX_LATENCY_NS 2000
#define SIM_TX_LATENCY_NS 1500

/* Only the first carries traffic. */
#define SIM_QUEUES 3

#define SIM_MAX_FLOWS 64
#define SIM_MAX_GROUPS 8
#define SIM_MAX_VLANS 2

struct sim_flow {
	bool used;
	uint16_t vlan;
	uint16_t inner_vlan;
	bool more_vlans;
	uint8_t protocol;
	uint8_t last_octet; /* of the address */
	uint16_t port;
	uint16_t port_mask;
};

struct sim_nic {
	struct sim_host host;
	struct sim_counter counter;
	struct timebase *timebase; /* the worker's, whose clock stands at its base */

	/* What it is. */
	bool timestamps_rx;
	bool schedules;
	bool frees_fast;
	bool has_timesync;
	bool unreadable;
	bool isolates;
	bool refuses_offloads; /* though it reports them */
	unsigned int flow_room;

	/* What its driver does, as some real one does. */
	const char *dpdk;      /* as rte_version() gives it; NULL for the installed release */
	int64_t idle_stall_ns; /* of a receive call after silence, with timestamps on */
	int64_t write_back_ns; /* it shows received packets only at multiples of this */
	bool configure_sets_mtu;
	unsigned int ifindex;      /* of its kernel interface */
	bool few_items;            /* a flow rule may have one VLAN item and no SCTP item */
	int reset_result;          /* of rte_eth_dev_reset() */
	bool fixed_mac;            /* it refuses to set its address */
	bool prefixes;             /* timestamps go in front of each frame */
	unsigned int tx_wrap_bits; /* transmit timestamps miss wraps of this width */

	/* What it is doing. */
	bool omits_timestamps;
	bool omits_tx_timestamps;
	bool tx_full;
	bool dead;           /* it passes nothing until it is reset and started */
	bool clock_stopped;  /* until timesync is enabled */
	int64_t tx_stall_ns; /* that each transmit call takes first */
	int64_t read_offset; /* between the clock that is read and the one that timestamps */

	uint64_t rx_offloads;
	uint64_t tx_offloads;
	struct rte_ether_addr mac;
	uint16_t mtu;
	bool isolated;
	bool timesync;
	unsigned int timesync_calls; /* to enable or disable it */
	uint64_t last_tx_ticks;
	struct sim_flow flows[SIM_MAX_FLOWS];
	struct rte_ether_addr groups[SIM_MAX_GROUPS];
	unsigned int group_count;
	bool vlans[RTE_ETHER_MAX_VLAN_ID + 1];
	unsigned int vlan_count;
	int64_t wire_free_ns;
	int64_t latched_ns;
	int64_t last_received_ns;
	unsigned int bursts; /* calls to receive or transmit */
	struct {
		rte_eth_dev_cb_fn function;
		void *argument;
	} listeners[RTE_ETH_EVENT_MAX];
	int time_field;
	const struct rte_eth_rxtx_callback *callbacks[2];
};

/** The calls that it stands in for have no argument to carry it. */
extern struct sim_nic nic;

/** Call this once EAL runs. A stalled transmit call moves the timebase on. */
void nic_create(struct timebase *timebase);

/** Hooks the NIC to port 0, whose queues must exist. */
void nic_attach(void);

/** Loses its filters and its clock's settings, stops passing frames, and raises the event. */
void nic_fail(enum rte_eth_event_type event);

/** The true time at which a packet crosses the wire. */
static inline int64_t *
nic_wire_ns(struct rte_mbuf *mbuf)
{
	return RTE_MBUF_DYNFIELD(mbuf, nic.time_field, int64_t *);
}
