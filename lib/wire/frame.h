/* SPDX-License-Identifier: BSD-3-Clause */
/* Ethernet, VLAN, IP and UDP headers: reading a frame in place, and writing headers before data. */
#pragma once

#include "wire/addr.h"

#define ETHERNET_HEADER_LEN 14
#define VLAN_TAG_LEN 4
#define VLAN_ID_BITS 12
#define VLAN_ID_MASK 0x0fff
#define MAX_VLAN_TAGS 2
#define IPV4_HEADER_LEN 20
#define IPV6_HEADER_LEN 40
#define IPV6_LEAST_MTU 1280
#define UDP_HEADER_LEN 8

enum {
	ETHER_TYPE_IPV4 = 0x0800,
	ETHER_TYPE_ARP = 0x0806,
	ETHER_TYPE_VLAN = 0x8100,
	ETHER_TYPE_IPV6 = 0x86dd,
	ETHER_TYPE_MPLS = 0x8847,
	ETHER_TYPE_QINQ = 0x88a8,
};

/* Offsets in the headers. */
enum {
	ETHERNET_SRC = 6,
	ETHERNET_TYPE = 12,

	IPV4_TOS = 1,
	IPV4_LENGTH = 2,
	IPV4_ID = 4,
	IPV4_FRAGMENT = 6,
	IPV4_TTL = 8,
	IPV4_PROTOCOL = 9,
	IPV4_CHECKSUM = 10,
	IPV4_SRC = 12,
	IPV4_DST = 16,

	IPV6_LENGTH = 4,
	IPV6_NEXT_HEADER = 6,
	IPV6_HOP_LIMIT = 7,
	IPV6_SRC = 8,
	IPV6_DST = 24,

	UDP_SRC_PORT = 0,
	UDP_DST_PORT = 2,
	UDP_LENGTH = 4,
	UDP_CHECKSUM = 6,
};

#define IPV4_DONT_FRAGMENT 0x4000
#define IPV4_MORE_FRAGMENTS 0x2000
#define IPV4_OFFSET_MASK 0x1fff
#define IPV6_FLOW_LABEL_MASK 0xfffff

/** The fields of a frame's Ethernet and IP headers, apart from lengths and checksums. */
struct envelope {
	uint8_t dst_mac[MAC_LEN];
	uint8_t src_mac[MAC_LEN];
	uint8_t tags[MAX_VLAN_TAGS * VLAN_TAG_LEN]; /* as on the wire, outermost first */
	uint8_t tag_count;
	uint8_t protocol; /* after any IPv6 extension headers */
	uint8_t tos;
	uint8_t ttl;
	uint32_t ident; /* IPv4: Identification << 16 | the DF flag. IPv6: the flow label */
	struct ip_addr src;
	struct ip_addr dst;
};

enum frame_status {
	FRAME_OK,
	FRAME_NOT_IP,        /* ether_type, the tags and l3 are set, if the frame is long enough */
	FRAME_MALFORMED,     /* no usable IP header */
	FRAME_TRUNCATED,     /* shorter than its IP length; set like FRAME_OK for what is there */
	FRAME_FRAGMENT,      /* set like FRAME_OK; only a first fragment has an l4_length */
	FRAME_SOURCE_ROUTED, /* on its way to another node; set like FRAME_OK */
};

/** A piece of an IP packet's payload. */
struct fragment {
	const uint8_t *data;
	uint32_t id;
	uint16_t offset;
	uint16_t length;
	bool more;
};

struct frame {
	struct envelope envelope;
	uint16_t ether_type;
	uint16_t l4_length; /* without Ethernet padding */
	uint8_t *l3;
	uint8_t *l4;
	struct fragment fragment; /* with FRAME_FRAGMENT */
};

/**
 * Parses the headers up to the transport header, and verifies no checksum. The status says which
 * members of the frame are set.
 */
enum frame_status frame_parse(struct frame *frame, uint8_t *data, size_t length);

/** Returns whether the IPv4 header checksum is right. IPv6 has none, and always passes. */
bool frame_ip_checksum_ok(const struct frame *frame);

/**
 * Returns whether the UDP checksum is right, or absent over IPv4. The caller must have checked the
 * UDP length. With allow_partial the field may also hold just the sum of the pseudo-header, as
 * Linux leaves it on virtual links.
 */
bool frame_udp_checksum_ok(const struct frame *frame, bool allow_partial);

/** Returns whether the UDP length fits the packet and frame_udp_checksum_ok() passes. */
bool frame_udp_ok(const struct frame *frame, bool allow_partial);

/** Returns the VLANs as outer ID << 12 | inner ID. Priority tags (ID 0) do not count. */
uint32_t envelope_vlan(const struct envelope *envelope);

/** Formats a value of envelope_vlan() as "ID" or "OUTER.INNER", or as "" if it is 0. */
struct addr_text vlan_format(uint32_t vlan);

/** Writes the tags for VLANs as envelope_vlan() gives them, and returns how many. */
uint8_t vlan_write_tags(uint8_t *tags, uint32_t vlan);

/**
 * Returns the envelope for an answer, with the addresses swapped, the same tags and a TTL of 255.
 */
struct envelope envelope_reversed(const struct envelope *envelope);

/** Headers that steer a packet along a given path (RFC 9503). At most one kind is used. */
struct steering {
	const uint8_t *labels;   /* MPLS label stack entries, top first */
	const uint8_t *segments; /* SRv6 segments in the order of travel, without the destination */
	uint8_t label_count;
	uint8_t segment_count;
};

/** Returns the number of octets that steering adds to a packet. Steering may be NULL. */
size_t steering_length(const struct steering *steering);

static inline size_t
ip_header_length(const struct ip_addr *addr)
{
	return ip_is_v4(addr) ? IPV4_HEADER_LEN : IPV6_HEADER_LEN;
}

static inline size_t
envelope_l2_length(const struct envelope *envelope)
{
	return ETHERNET_HEADER_LEN + envelope->tag_count * VLAN_TAG_LEN;
}

/**
 * Writes the Ethernet and IP headers before l4, where the caller has made room, and returns the
 * start of the frame. Steering may be NULL.
 */
uint8_t *frame_write_headers(const struct envelope *envelope, const struct steering *steering,
			     uint8_t *l4, uint16_t l4_length);

/** Writes a UDP header with a checksum of zero. */
void udp_write_header(uint8_t *udp, uint16_t src_port, uint16_t dst_port, uint16_t payload_length);

/** Computes and stores the checksum of a finished datagram. */
void udp_write_checksum(uint8_t *udp, const struct ip_addr *src, const struct ip_addr *dst);
