/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A profile holds what a driver does not report about itself; see docs/drivers.md. A profile that
 * is all zero gives the defaults for an unknown driver.
 */
#pragma once

#include <stdint.h>

enum timestamp_mode {
	TIMESTAMPS_AUTO,
	TIMESTAMPS_HARDWARE,
	TIMESTAMPS_SOFTWARE,
};

#define TIMESTAMP_MODES "auto|hardware|software"

enum receive_timestamps {
	RECEIVE_TIMESTAMPS_OFFLOAD, /* if the device reports the offload */
	RECEIVE_TIMESTAMPS_ALWAYS,  /* the driver writes them without saying so */
	RECEIVE_TIMESTAMPS_NONE,
};

#define RECEIVE_TIMESTAMPS "offload|always|none"

enum transmit_timestamps {
	TRANSMIT_TIMESTAMPS_NONE,
	TRANSMIT_TIMESTAMPS_SCHEDULED, /* the NIC sends at a time that we name */
	TRANSMIT_TIMESTAMPS_IEEE1588,  /* it notes when one marked packet left */
};

#define TRANSMIT_TIMESTAMPS "none|scheduled|ieee1588"

enum steering_mode {
	STEERING_OFF,
	STEERING_AUTO,
	STEERING_ON,
};

#define STEERING_MODES "off|auto|on"

enum pool_memory {
	POOL_MEMORY_DPDK,
	POOL_MEMORY_ANY,  /* the driver uses only virtual addresses */
	POOL_MEMORY_UMEM, /* the same, and it registers the whole pool as an AF_XDP UMEM */
};

#define POOL_MEMORIES "dpdk|any|umem"

/** What a driver needs of its mbuf pool. */
struct pool_profile {
	uint8_t memory;        /* enum pool_memory */
	uint16_t driver_mbufs; /* for each queue, beyond the rings; they may never come back */
};

#define PROFILE_TESTED "no|read|simulated|emulated|run"

struct port_profile {
	char name[32];  /* empty if there is no file for the driver */
	uint8_t tested; /* position in PROFILE_TESTED */
	char arguments[256];
	uint16_t rx_ring;
	uint16_t tx_ring;
	uint16_t max_queues;
	uint8_t no_rx_checksum;
	uint8_t no_tx_checksum;
	uint8_t set_mtu;     /* configuring the port does not program its MTU */
	uint8_t kernel_mtu;  /* its MTU is also that of the kernel's interface */
	uint8_t vlan_filter; /* it gets only the VLANs that it asks for */
	uint8_t steering;
	uint8_t udp_tcp_only;      /* a flow rule can match no other protocol's ports */
	uint8_t no_inner_vlan;     /* a flow rule can match only the outer tag's ID */
	uint8_t partial_checksums; /* Linux may hand it packets whose checksum is unfinished */
	uint8_t kernel_reassembles;
	uint8_t hears_others;     /* nothing keeps out the frames for other MAC addresses */
	uint8_t poll_every_queue; /* a shared port gets traffic on all of the NIC's queues */
	struct pool_profile pool;

	uint8_t timestamps;
	char replay_argument[32]; /* with this device argument, timestamps are replayed ones */
	uint8_t receive_timestamps;
	uint8_t kernel_timestamps; /* Linux takes them, so they do not count as hardware */
	uint8_t timestamp_prefix;  /* timesync makes the NIC write them in front of each frame */
	uint8_t transmit_timestamps;
	uint8_t clock;        /* enum port_clock_source */
	uint8_t shared_clock; /* the NIC's other ports depend on it */
	uint8_t clock_bits;
	uint32_t clock_tick_ns;
	uint32_t clock_read_error_ns;
	uint32_t rx_delay_ns; /* how long the NIC and the driver may hold a packet back */
	uint32_t max_latency_ns;
	uint32_t send_lead_ns;
};
