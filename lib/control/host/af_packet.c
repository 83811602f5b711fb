/* SPDX-License-Identifier: BSD-3-Clause */
#include "control/host/af_packet.h"

#include <dirent.h>
#include <linux/filter.h>
#include <linux/if_packet.h>
#include <rte_dev.h>

#include "base/log.h"

/* A few milliseconds at this driver's best rate, to ride out a worker's missed time slice. */
#define RING_FRAMES 2048

/* Frame sizes are whole kilobytes, and a block must be whole pages. */
#define FRAMES_PER_BLOCK 64

/* clang-format off */

/* This passes a packet unless it is plainly something else: neither IP nor tagged, or TCP or ICMP. */
static const struct sock_filter by_protocol[] = {
	/*  0 */ BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_PROTOCOL),
	/*  1 */ BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ETHER_TYPE_VLAN, 9, 0),
	/*  2 */ BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ETHER_TYPE_IPV4, 0, 2),
	/*  3 */ BPF_STMT(BPF_LD | BPF_B | BPF_ABS, SKF_NET_OFF + IPV4_PROTOCOL),
	/*  4 */ BPF_STMT(BPF_JMP | BPF_JA, 2),
	/*  5 */ BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ETHER_TYPE_IPV6, 0, 6),
	/*  6 */ BPF_STMT(BPF_LD | BPF_B | BPF_ABS, SKF_NET_OFF + IPV6_NEXT_HEADER),
	/*  7 */ BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, IPPROTO_TCP, 4, 0),
	/*  8 */ BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, IPPROTO_ICMP, 3, 0),
	/*  9 */ BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, IPPROTO_ICMPV6, 2, 0),
	/* 10 */ BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, IPPROTO_IGMP, 1, 0),
	/* 11 */ BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
	/* 12 */ BPF_STMT(BPF_RET | BPF_K, 0),
};

/* clang-format on */

#define TAKEN_INSTRUCTIONS (5 + 2 * MAX_PORTS)

/* A packet socket gets only a copy, so both ports would answer. Returns the code's length. */
static unsigned int
leave_out(struct sock_filter code[TAKEN_INSTRUCTIONS], const struct taken_above *taken)
{
	const struct sock_filter drop = BPF_STMT(BPF_RET | BPF_K, 0);
	unsigned int at = 0;

	if (taken->all)
		code[at++] = drop;
	if (taken->vlan_count == 0)
		return at;
	code[at++] = (struct sock_filter)BPF_STMT(BPF_LD | BPF_W | BPF_ABS,
						  SKF_AD_OFF + SKF_AD_VLAN_TAG_PRESENT);
	code[at++] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, 0,
						  2 + 2 * taken->vlan_count, 0);
	code[at++] = (struct sock_filter)BPF_STMT(BPF_LD | BPF_W | BPF_ABS,
						  SKF_AD_OFF + SKF_AD_VLAN_TAG);
	code[at++] =
		(struct sock_filter)BPF_STMT(BPF_ALU | BPF_AND | BPF_K, (1U << VLAN_ID_BITS) - 1);
	for (unsigned int i = 0; i < taken->vlan_count; i++) {
		code[at++] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K,
							  taken->vlans[i], 0, 1);
		code[at++] = drop;
	}
	return at;
}

/*
 * The driver would be handed all of the host's traffic, in both directions. Keep the frames that
 * came in for us. The kernel takes those for a device above the link to be another host's, so they
 * are known by the end of their MAC address; the worker checks the whole of it.
 */
static int
filter_socket(int fd, const struct port_rules *port, const struct taken_above *taken)
{
	struct sock_filter code[TAKEN_INSTRUCTIONS + 5 + MAX_PORT_MACS + ARRAY_SIZE(by_protocol)];
	const unsigned int macs = 1 + port->other_mac_count;
	unsigned int at = leave_out(code, taken);

	code[at++] =
		(struct sock_filter)BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_PKTTYPE);
	code[at++] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JGT | BPF_K, PACKET_MULTICAST, 0,
						  macs + 3);
	code[at++] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_OTHERHOST, 0,
						  macs + 1);
	code[at++] = (struct sock_filter)BPF_STMT(BPF_LD | BPF_W | BPF_ABS, MAC_LEN - 4);
	for (unsigned int i = 0; i < macs; i++) {
		const uint8_t *mac = i == 0 ? port->mac : port->other_macs[i - 1];

		code[at++] = (struct sock_filter)BPF_JUMP(
			BPF_JMP | BPF_JEQ | BPF_K, load_be32(mac + MAC_LEN - 4), macs - i, 0);
	}
	code[at++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, 0);
	memcpy(code + at, by_protocol, sizeof(by_protocol));

	const struct sock_fprog program = {at + ARRAY_SIZE(by_protocol), code};

	return setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program)) == 0
		       ? 0
		       : -errno;
}

void
af_packet_filter(const struct af_packet *af_packet, const struct port_rules *port,
		 const struct taken_above *taken)
{
	for (unsigned int i = 0; i < af_packet->socket_count; i++)
		if (filter_socket(af_packet->sockets[i], port, taken) < 0)
			log_warning("cannot change the filter of a packet socket: %m");
}

/* The driver does not say which sockets it opened; they are ours that are bound to the link. */
static int
adopt_sockets(struct af_packet *af_packet, int ifindex)
{
	DIR *descriptors = opendir("/proc/self/fd");
	int rc = 0;

	if (descriptors == NULL)
		return -errno;
	for (const struct dirent *entry; rc == 0 && af_packet->socket_count < RTE_MAX_LCORE &&
					 (entry = readdir(descriptors)) != NULL;) {
		int fd = strtol(entry->d_name, NULL, 10);
		struct sockaddr_ll bound = {0};
		socklen_t size = sizeof(bound);

		if (getsockname(fd, (struct sockaddr *)&bound, &size) < 0 ||
		    bound.sll_family != AF_PACKET || bound.sll_ifindex != ifindex)
			continue;
		af_packet->sockets[af_packet->socket_count++] = fd;
		rc = filter_socket(fd, &(struct port_rules){0}, &(struct taken_above){0});
	}
	closedir(descriptors);
	return rc;
}

int
af_packet_attach(struct af_packet *af_packet, const struct host *host, uint16_t mtu,
		 unsigned int queues, struct cause *cause)
{
	/* The driver copies a whole frame without looking at the mbuf's size. */
	unsigned int frame_size = port_buffer_size(mtu);
	char name[RTE_ETH_NAME_MAX_LEN], arguments[128];
	uint16_t port;

	snprintf(name, sizeof(name), "net_af_packet_if%d", host->ifindex);
	snprintf(arguments, sizeof(arguments),
		 "iface=%s,qpairs=%u,framesz=%u,blocksz=%u,framecnt=%d", host->name, queues,
		 frame_size, frame_size * FRAMES_PER_BLOCK, RING_FRAMES);
	if (rte_eal_hotplug_add("vdev", name, arguments) < 0 ||
	    rte_eth_dev_get_port_by_name(name, &port) < 0)
		return cause_set(
			cause, ENODEV,
			"cannot open %s with DPDK's af_packet driver; is it installed? --verbose shows more",
			host->name);

	int rc = adopt_sockets(af_packet, host->ifindex);

	return rc == 0 ? port
		       : cause_set(cause, EIO, "cannot filter the traffic of %s: %s", host->name,
				   strerror(-rc));
}

uint64_t
af_packet_missed(struct af_packet *af_packet, bool clear)
{
	for (unsigned int i = 0; i < af_packet->socket_count; i++) {
		struct tpacket_stats since_last_read;
		socklen_t size = sizeof(since_last_read);

		if (getsockopt(af_packet->sockets[i], SOL_PACKET, PACKET_STATISTICS,
			       &since_last_read, &size) == 0)
			af_packet->missed += since_last_read.tp_drops;
	}
	if (clear)
		af_packet->missed = 0;
	return af_packet->missed;
}
