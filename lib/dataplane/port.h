/* SPDX-License-Identifier: BSD-3-Clause */
/* An ethdev port: its queues, offloads and buffers. */
#pragma once

#include <rte_ethdev.h>
#include <rte_ring.h>

#include "base/table.h"
#include "dataplane/nic/timestamps.h"
#include "wire/addr.h"

/* A multiple of 8, as the vector drivers need. */
#define BURST 32

/* What a worker polls for. The more packets there are, the more of their waits overlap. */
#define MAX_BURST 64

#define MAX_MTU 16000

/** What the operator may say of a port. Zero means not given, so choices count from one. */
struct port_options {
	/* Fixed at start. */
	uint16_t mtu;
	uint8_t timestamps;
	uint8_t clock;
	uint8_t steering;
	char profile[256]; /* a file that overrides the driver's */

	uint32_t ingress_latency_ns;
	uint32_t egress_latency_ns;
};

/** What the caller decides. */
struct port_setup {
	uint16_t mtu;
	uint16_t queues;
	uint32_t spare_mbufs; /* beyond what the rings hold */
	bool shared; /* the kernel has the interface too (--iface), and keeps its settings */
	struct port_profile profile;
};

/** What the control lcore last saw of a port and gave it. */
struct port_state {
	struct port_options options; /* that it was started with */
	struct rte_eth_link link;
	bool link_known;
	uint64_t link_changes;
	struct table flows;
	struct table sessions; /* the TWAMP sessions that flows were last made for */
	struct table groups;
	bool all_multicast;
};

struct port {
	uint16_t id;
	bool partial_checksums;
	bool reassembles; /* the kernel puts fragments together before we see them */
	bool tx_checksum_offload;
	struct rte_mempool *pool;
	struct rte_ring *from_host; /* frames to send for the host interface; NULL if shared */

	/* Replaced under RCU. NULL while the port's times are the CPU's, uncorrected. */
	_Atomic(const struct port_time *) time;
	struct port_timestamps *timestamps;

	struct port_setup setup;
	int node; /* negative if it has none */
	char name[RTE_ETH_NAME_MAX_LEN];
	const char *driver;
	uint16_t max_queues;
	uint8_t mac[MAC_LEN];
	bool started;
	bool every_queue; /* traffic comes on all max_queues, however few workers there are */
	bool steered;     /* it gets only what flow rules match */
	uint16_t rx_ring;
	uint16_t tx_ring;
	uint64_t rx_offloads;
	uint64_t tx_offloads;
	uint64_t rss_types;
	struct port_state state;
};

/** For a worker; valid until it reports itself quiescent. */
static inline const struct port_time *
port_time(const struct port *port)
{
	return atomic_load_explicit(&port->time, memory_order_acquire);
}

static inline bool
nic_verified_checksums(const struct rte_mbuf *mbuf, bool v6)
{
	return (mbuf->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_MASK) == RTE_MBUF_F_RX_L4_CKSUM_GOOD &&
	       (v6 ||
		(mbuf->ol_flags & RTE_MBUF_F_RX_IP_CKSUM_MASK) == RTE_MBUF_F_RX_IP_CKSUM_GOOD);
}

/** The device arguments that a port has. */
const char *port_arguments(uint16_t id);

/**
 * The room for a frame in an mbuf of a port with this MTU. The fast path may read up to 128
 * octets past a frame's end, and write some of them back unchanged.
 */
unsigned int port_buffer_size(uint16_t mtu);
