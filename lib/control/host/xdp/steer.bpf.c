/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Takes packets for our addresses, protocols and ports to the AF_XDP sockets. All else, and
 * everything once the sockets have gone, stays with the kernel.
 */
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
/* libbpf's headers need the kernel's types first. */
#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "maps.h"

/* As lib/wire reads frames. */
#define MAX_VLAN_TAGS 2
#define MAX_EXTENSION_HEADERS 8

#define STAMP_UDP_PORT 862
#define VLAN_ID_BITS 12

#define FRAGMENTED_PACKETS 1024

struct packet {
	struct {
		struct xdp_address src;
		struct xdp_address dst;
		__u32 id;
	} identity;
	__u32 vlan;
	__u8 protocol;
	__u8 first_fragment;
	__u8 later_fragment;
};

/* DPDK's driver puts its sockets in the map of this name. */
struct {
	__uint(type, BPF_MAP_TYPE_XSKMAP);
	__uint(max_entries, XDP_MAX_QUEUES);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(__u32));
} xsks_map SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, XDP_PORT_WORDS);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(__u64));
} ports SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, XDP_MAX_ADDRESSES);
	__uint(key_size, sizeof(struct xdp_address));
	__uint(value_size, 1);
} addresses SEC(".maps");

/* Only a first fragment has ports, so the rest of its packet is recognised from this. */
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, FRAGMENTED_PACKETS);
	__uint(key_size, sizeof(((struct packet *)0)->identity));
	__uint(value_size, 1);
} fragmented SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, XDP_MAX_STRAYS);
	__uint(key_size, sizeof(struct xdp_stray_key));
	__uint(value_size, sizeof(struct xdp_stray));
} strays SEC(".maps");

/* Copying, unlike a pointer with a computed offset, needs no CAP_PERFMON on new kernels. */
#define READ(context, offset, object)                                                              \
	(bpf_xdp_load_bytes(context, offset, &(object), sizeof(object)) == 0)

/* Each returns the transport header's offset, or 0. */
static __always_inline __u32
read_ipv4(struct xdp_md *context, __u32 at, struct packet *packet)
{
	struct iphdr ip = {0};

	if (!READ(context, at, ip))
		return 0;

	__u16 fragment = bpf_ntohs(ip.frag_off), offset = fragment & 0x1fff,
	      more = fragment & 0x2000;

	packet->identity.src = (struct xdp_address){{0, 0, bpf_htonl(0xffff), ip.saddr}};
	packet->identity.dst = (struct xdp_address){{0, 0, bpf_htonl(0xffff), ip.daddr}};
	packet->identity.id = ip.id;
	packet->protocol = ip.protocol;
	packet->first_fragment = offset == 0 && more;
	packet->later_fragment = offset != 0;
	return at + ip.ihl * 4;
}

static __always_inline __u32
read_ipv6(struct xdp_md *context, __u32 at, struct packet *packet)
{
	struct ipv6hdr ip = {0};
	struct {
		__u8 next;
		__u8 length;
		__be16 fragment;
		__u32 id;
	} extension = {0};

	if (!READ(context, at, ip))
		return 0;
	__builtin_memcpy(&packet->identity.src, &ip.saddr, sizeof(ip.saddr));
	__builtin_memcpy(&packet->identity.dst, &ip.daddr, sizeof(ip.daddr));
	packet->protocol = ip.nexthdr;
	at += sizeof(ip);
	for (int i = 0; i < MAX_EXTENSION_HEADERS; i++) {
		__u8 type = packet->protocol;

		if (type != IPPROTO_HOPOPTS && type != IPPROTO_ROUTING && type != IPPROTO_DSTOPTS &&
		    type != IPPROTO_FRAGMENT)
			break;
		if (!READ(context, at, extension))
			return 0;
		packet->protocol = extension.next;
		if (type == IPPROTO_FRAGMENT) {
			packet->identity.id = extension.id;
			packet->first_fragment = (bpf_ntohs(extension.fragment) & 0xfff9) == 1;
			packet->later_fragment = (bpf_ntohs(extension.fragment) & 0xfff8) != 0;
			return at + sizeof(extension);
		}
		at += sizeof(extension) * (extension.length + 1);
	}
	return at;
}

static __always_inline int
has_bit(__u32 bit)
{
	const __u32 word = bit / 64;
	const __u64 *bits = bpf_map_lookup_elem(&ports, &word);

	return bits != NULL && *bits >> bit % 64 & 1;
}

/* A bridge's member also gets the frames that the bridge is to pass on. */
static __always_inline int
has_our_mac(struct xdp_md *context)
{
	union {
		__u8 octets[ETH_ALEN];
		__u64 word;
	} mac = {.word = 0};

	if (!READ(context, 0, mac.octets))
		return 0;
	for (__u32 i = 0; i < XDP_MAX_MACS; i++) {
		const __u32 word = XDP_FIRST_MAC_WORD + i;
		const __u64 *ours = bpf_map_lookup_elem(&ports, &word);

		if (ours != NULL && *ours == mac.word)
			return 1;
	}
	return mac.octets[0] & 1;
}

static __always_inline int
is_ours(struct xdp_md *context, __u32 transport, struct packet *packet)
{
	const __u8 present = 1;
	__be16 wire_port = 0;

	if (packet->later_fragment)
		return packet->protocol == IPPROTO_UDP &&
		       bpf_map_lookup_elem(&fragmented, &packet->identity) != NULL;
	if (!READ(context, transport + sizeof(wire_port), wire_port))
		return 0;

	int taken = has_bit(bpf_ntohs(wire_port) +
			    (packet->protocol == IPPROTO_UDP ? 0 : XDP_FIRST_OTHER_PORT_BIT)) &&
		    bpf_map_lookup_elem(&addresses, &packet->identity.dst) != NULL;

	/* Identifications come round again, and the next packet with this one may be the host's. */
	if (packet->first_fragment && taken)
		bpf_map_update_elem(&fragmented, &packet->identity, &present, BPF_ANY);
	else if (packet->first_fragment)
		bpf_map_delete_elem(&fragmented, &packet->identity);
	return taken;
}

static __always_inline int
is_test_port(__u16 port)
{
	const __u32 word = XDP_TEST_PORTS_WORD;
	const __u64 *range = bpf_map_lookup_elem(&ports, &word);

	return range != NULL && port != 0 && port >= *range >> 16 && port <= (*range & 0xffff);
}

static __always_inline int
is_same_address(const struct xdp_address *a, const struct xdp_address *b)
{
	return a->words[0] == b->words[0] && a->words[1] == b->words[1] &&
	       a->words[2] == b->words[2] && a->words[3] == b->words[3];
}

/* Samples a datagram that is not taken, if it may have been meant for the reflector. */
static __always_inline void
note_stray(struct xdp_md *context, __u32 transport, const struct packet *packet)
{
	__be16 wire_ports[2] = {0};

	if (packet->protocol != IPPROTO_UDP || packet->later_fragment ||
	    !READ(context, transport, wire_ports))
		return;

	const __u16 port = bpf_ntohs(wire_ports[1]);
	const int served = has_bit(port);

	if ((!served && port != STAMP_UDP_PORT && !is_test_port(port)) ||
	    (!served && bpf_map_lookup_elem(&addresses, &packet->identity.dst) == NULL) ||
	    !has_our_mac(context))
		return;

	const __u32 *source = packet->identity.src.words;
	const struct xdp_stray_key key = {
		{source[0], (source[0] | source[1]) == 0 ? source[3] : source[1]},
		packet->vlan,
		served                   ? XDP_STRAY_FOREIGN
		: port == STAMP_UDP_PORT ? XDP_STRAY_STANDARD_PORT
					 : XDP_STRAY_TEST_PORT,
	};
	const struct xdp_stray first = {packet->identity.src, packet->identity.dst, 1,
					bpf_ntohs(wire_ports[0]), port};
	struct xdp_stray *known = bpf_map_lookup_elem(&strays, &key);

	/* Two CPUs may lose each other's additions, which a sample can afford. */
	if (known == NULL)
		bpf_map_update_elem(&strays, &key, &first, BPF_NOEXIST);
	else if (known->destination_port == port &&
		 is_same_address(&known->source, &first.source) &&
		 is_same_address(&known->destination, &first.destination))
		known->packets++;
}

int stamp_steer(struct xdp_md *context);

SEC("xdp")
int
stamp_steer(struct xdp_md *context)
{
	struct packet packet = {0};
	__u32 at = 2 * ETH_ALEN, transport = 0;
	__be16 type = 0;

	for (int tags = 0; tags <= MAX_VLAN_TAGS && READ(context, at, type); tags++, at += 4) {
		__be16 tag = 0;

		if ((type != bpf_htons(ETH_P_8021Q) && type != bpf_htons(ETH_P_8021AD)) ||
		    !READ(context, at + sizeof(type), tag))
			break;

		const __u32 id = bpf_ntohs(tag) % (1 << VLAN_ID_BITS);

		packet.vlan = id != 0 ? packet.vlan << VLAN_ID_BITS | id : packet.vlan;
	}
	if (type == bpf_htons(ETH_P_IP))
		transport = read_ipv4(context, at + sizeof(type), &packet);
	else if (type == bpf_htons(ETH_P_IPV6))
		transport = read_ipv6(context, at + sizeof(type), &packet);
	if (transport == 0 ||
	    (packet.protocol != IPPROTO_UDP && !has_bit(XDP_FIRST_PROTOCOL_BIT + packet.protocol)))
		return XDP_PASS;
	if (!is_ours(context, transport, &packet)) {
		note_stray(context, transport, &packet);
		return XDP_PASS;
	}
	return has_our_mac(context) ? bpf_redirect_map(&xsks_map, context->rx_queue_index, XDP_PASS)
				    : XDP_PASS;
}
