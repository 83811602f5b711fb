/* SPDX-License-Identifier: BSD-3-Clause */
/* An ethdev port: its queues, offloads and buffers. */
#pragma once

#include <rte_ethdev.h>
#include <rte_ring.h>

#include "text/cause.h"
#include "wire/addr.h"

/* A multiple of 8, as the vector drivers need. */
#define BURST 32

#define MAX_MTU 16000

/** What the operator may say of a port before it starts. Zero means not given. */
struct port_options {
	uint16_t mtu;
};

/** What the caller decides. */
struct port_setup {
	uint16_t mtu;
	uint16_t queues;
	uint32_t spare_mbufs; /* beyond what the rings hold */
	bool shared; /* the kernel has the interface too (--iface), and keeps its settings */
};

struct port {
	uint16_t id;
	int node; /* negative if it has none */
	struct port_setup setup;
	char name[RTE_ETH_NAME_MAX_LEN];
	const char *driver;
	uint16_t max_queues;
	uint8_t mac[MAC_LEN];
	bool partial_checksums;
	bool tx_checksum_offload;
	bool started;
	struct rte_mempool *pool;
	struct rte_ring *from_host; /* frames to send for the host interface; NULL if shared */
};

static inline bool
nic_verified_checksums(const struct rte_mbuf *mbuf, bool v6)
{
	return (mbuf->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_MASK) == RTE_MBUF_F_RX_L4_CKSUM_GOOD &&
	       (v6 ||
		(mbuf->ol_flags & RTE_MBUF_F_RX_IP_CKSUM_MASK) == RTE_MBUF_F_RX_IP_CKSUM_GOOD);
}

/** The room for a frame in an mbuf of a port with this MTU. */
unsigned int port_buffer_size(uint16_t mtu);

/** Learns what is needed to plan the port's queues. */
int port_probe(struct port *port, uint16_t id, struct cause *cause);

int port_start(struct port *port, const struct port_setup *setup, struct cause *cause);

/** Stops and closes the device, which gives back the mbufs that it holds. The pool stays. */
void port_close(struct port *port);

/** Frees the pool, and returns how many of its mbufs had not come back. */
unsigned int port_free(struct port *port);
