/* SPDX-License-Identifier: BSD-3-Clause */
/* The state of an ethdev port. port_setup.h starts and closes it. */
#pragma once

#include <rte_ethdev.h>
#include <rte_ring.h>

#include "base/table.h"
#include "dataplane/nic/timestamps.h"
#include "wire/addr.h"

/* The burst size away from the fast path. Vector drivers need a multiple of 8. */
#define BURST 32

/*
 * The most packets that a worker takes in one poll. In a larger burst more cache misses overlap,
 * but a set of packets must fit in 64 bits.
 */
#define MAX_BURST 64

/* A frame of this MTU still fits, with its spare room, in a buffer of 16 KB. */
#define MAX_MTU 16000

/**
 * The operator's settings for a port. Zero means not given, so each choice is its enum plus one.
 */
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

/** The parameters of port_start(). */
struct port_setup {
	uint16_t mtu;
	uint16_t queues;
	uint32_t spare_mbufs; /* beyond what the rings hold */
	bool shared;  /* the kernel has the interface too (--iface), and keeps its settings */
	bool bare_ip; /* its packets have no link header; see bare_ip.h */
	struct port_profile profile;
};

/** What the control lcore has observed of a port, and the filters that it has installed. */
struct port_state {
	struct port_options options; /* that it was started with */
	struct rte_eth_link link;
	bool link_known;
	uint64_t link_changes;
	uint64_t resets;
	atomic_bool reset_wanted; /* a driver's thread sets this and the next */
	atomic_bool removed;
	struct table flows;
	struct table sessions; /* the TWAMP sessions that flows were last made for */
	struct table groups;
	struct table addresses; /* that the groups and the VLANs were last set for */
	bool all_multicast;
	uint64_t vlans[(RTE_ETHER_MAX_VLAN_ID + 1) / 64]; /* a bit for each that was asked for */
};

struct port {
	uint16_t id;
	bool partial_checksums;
	bool reassembles; /* the kernel puts fragments together before we see them */
	bool tx_checksum_offload;
	uint16_t pool_count;
	struct rte_mempool *pool;   /* the first of `pools`, which all have the same layout */
	struct rte_ring *from_host; /* frames to send for the host interface; NULL if shared */

	/*
	 * Replaced under RCU. It is NULL if the port has no timestamps, corrections or rx-delay.
	 */
	_Atomic(const struct port_time *) time;
	struct port_timestamps *timestamps;

	struct port_setup setup;
	int node; /* negative if it has none */
	char name[RTE_ETH_NAME_MAX_LEN];
	const char *driver;
	uint16_t max_queues;
	uint16_t worker_count; /* its queues are dealt to them in turn */
	uint16_t kernel_mtu;   /* before we started, if the kernel shares the MTU; otherwise 0 */
	uint8_t mac[MAC_LEN];
	bool started;
	bool every_queue; /* traffic comes on all max_queues, however few workers there are */
	bool steered;     /* it gets only what flow rules match */
	uint16_t rx_ring;
	uint16_t tx_ring;
	uint64_t rx_offloads;
	uint64_t tx_offloads;
	uint64_t rss_types;
	struct rte_eth_conf conf; /* that the device accepted */
	struct port_state state;
	struct rte_mempool *pools[RTE_MAX_LCORE];
};

/** Returns the pool of a queue's mbufs. */
static inline struct rte_mempool *
port_pool(const struct port *port, uint16_t queue)
{
	return port->pool_count > 1 ? port->pools[queue % port->pool_count] : port->pool;
}

/**
 * Returns the port's time mapping, or NULL. It is valid until the worker's next quiescent state.
 */
static inline const struct port_time *
port_time(const struct port *port)
{
	return atomic_load_explicit(&port->time, memory_order_acquire);
}

/** Returns true if the NIC found the UDP checksum good, and for IPv4 the header checksum too. */
static inline bool
nic_verified_checksums(const struct rte_mbuf *mbuf, bool v6)
{
	return (mbuf->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_MASK) == RTE_MBUF_F_RX_L4_CKSUM_GOOD &&
	       (v6 ||
		(mbuf->ol_flags & RTE_MBUF_F_RX_IP_CKSUM_MASK) == RTE_MBUF_F_RX_IP_CKSUM_GOOD);
}

/** Returns the arguments that the port's device was probed with, or an empty string. */
const char *port_arguments(uint16_t id);

/** Returns whether the port reads its frames from a file, where they have not been waiting. */
bool port_replays(const struct port *port);

/**
 * Returns the room for a frame in an mbuf of a port with this MTU. It includes the 128 octets past
 * a frame's end that the fast path may read and write back unchanged.
 */
unsigned int port_buffer_size(uint16_t mtu);
