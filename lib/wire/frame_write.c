/* SPDX-License-Identifier: BSD-3-Clause */
#include "wire/checksum.h"
#include "wire/frame.h"

#define MPLS_ENTRY_LEN 4
#define MPLS_BOTTOM_OF_STACK 0x100
#define MPLS_TTL_MASK 0xff
#define SRH_FIXED_LEN 8
#define SRH_ROUTING_TYPE 4
#define SEGMENT_LEN 16

struct envelope
envelope_reversed(const struct envelope *envelope)
{
	struct envelope answer = *envelope;

	memcpy(answer.dst_mac, envelope->src_mac, MAC_LEN);
	memcpy(answer.src_mac, envelope->dst_mac, MAC_LEN);
	answer.src = envelope->dst;
	answer.dst = envelope->src;
	answer.ttl = UINT8_MAX;
	return answer;
}

static size_t
srh_length(const struct steering *steering)
{
	if (steering == NULL || steering->segment_count == 0)
		return 0;
	return SRH_FIXED_LEN + (steering->segment_count + 1) * SEGMENT_LEN;
}

size_t
steering_length(const struct steering *steering)
{
	return steering == NULL ? 0 : srh_length(steering) + steering->label_count * MPLS_ENTRY_LEN;
}

static uint8_t *
write_ipv4(const struct envelope *envelope, uint8_t *l4, uint16_t l4_length)
{
	uint8_t *ip = l4 - IPV4_HEADER_LEN;

	ip[0] = 4 << 4 | IPV4_HEADER_LEN / 4;
	ip[IPV4_TOS] = envelope->tos;
	store_be16(ip + IPV4_LENGTH, IPV4_HEADER_LEN + l4_length);
	store_be32(ip + IPV4_ID, envelope->ident);
	ip[IPV4_TTL] = envelope->ttl;
	ip[IPV4_PROTOCOL] = envelope->protocol;
	store16(ip + IPV4_CHECKSUM, 0);
	memcpy(ip + IPV4_SRC, envelope->src.bytes + IP_V4_OFFSET, 4);
	memcpy(ip + IPV4_DST, envelope->dst.bytes + IP_V4_OFFSET, 4);
	store16(ip + IPV4_CHECKSUM, ~checksum_fold(checksum_bytes(0, ip, IPV4_HEADER_LEN)));
	return ip;
}

/* RFC 8754, section 2: the list runs backwards, from the destination to the first segment. */
static void
write_srh(const struct envelope *envelope, const struct steering *steering, uint8_t *srh)
{
	uint8_t count = steering->segment_count;
	const uint8_t fixed[SRH_FIXED_LEN] = {envelope->protocol, (count + 1) * 2, SRH_ROUTING_TYPE,
					      count, count};

	memcpy(srh, fixed, sizeof(fixed));
	memcpy(srh + SRH_FIXED_LEN, envelope->dst.bytes, SEGMENT_LEN);
	for (size_t i = 0; i < count; i++)
		memcpy(srh + SRH_FIXED_LEN + (count - i) * SEGMENT_LEN,
		       steering->segments + i * SEGMENT_LEN, SEGMENT_LEN);
}

static uint8_t *
write_ipv6(const struct envelope *envelope, const struct steering *steering, uint8_t *l4,
	   uint16_t l4_length)
{
	size_t srh = srh_length(steering);
	uint8_t *ip = l4 - srh - IPV6_HEADER_LEN;

	store_be32(ip, 6U << 28 | envelope->tos << 20 | envelope->ident);
	store_be16(ip + IPV6_LENGTH, srh + l4_length);
	ip[IPV6_NEXT_HEADER] = srh > 0 ? IPPROTO_ROUTING : envelope->protocol;
	ip[IPV6_HOP_LIMIT] = envelope->ttl;
	memcpy(ip + IPV6_SRC, envelope->src.bytes, sizeof(envelope->src));
	memcpy(ip + IPV6_DST, srh > 0 ? steering->segments : envelope->dst.bytes,
	       sizeof(envelope->dst));
	if (srh > 0)
		write_srh(envelope, steering, ip + IPV6_HEADER_LEN);
	return ip;
}

/*
 * Write the label stack, with Bottom of Stack set in the last entry only. Raise a TTL of 0 to 255,
 * as the packet would otherwise not pass the first hop.
 */
static uint8_t *
write_labels(const struct steering *steering, uint8_t *ip)
{
	uint8_t *stack = ip - steering->label_count * MPLS_ENTRY_LEN;

	for (size_t i = 0; i < steering->label_count; i++) {
		uint32_t entry =
			load_be32(steering->labels + i * MPLS_ENTRY_LEN) & ~MPLS_BOTTOM_OF_STACK;

		if ((entry & MPLS_TTL_MASK) == 0)
			entry |= MPLS_TTL_MASK;
		if (i + 1 == steering->label_count)
			entry |= MPLS_BOTTOM_OF_STACK;
		store_be32(stack + i * MPLS_ENTRY_LEN, entry);
	}
	return stack;
}

uint8_t *
frame_write_headers(const struct envelope *envelope, const struct steering *steering, uint8_t *l4,
		    uint16_t l4_length)
{
	bool v4 = ip_is_v4(&envelope->dst);
	uint16_t ether_type = v4 ? ETHER_TYPE_IPV4 : ETHER_TYPE_IPV6;
	uint8_t *l3 = v4 ? write_ipv4(envelope, l4, l4_length)
			 : write_ipv6(envelope, steering, l4, l4_length);

	if (steering != NULL && steering->label_count > 0) {
		l3 = write_labels(steering, l3);
		ether_type = ETHER_TYPE_MPLS;
	}

	uint8_t *start = l3 - envelope_l2_length(envelope);

	memcpy(start, envelope->dst_mac, MAC_LEN);
	memcpy(start + ETHERNET_SRC, envelope->src_mac, MAC_LEN);
	for (size_t at = 0; at < envelope->tag_count * (size_t)VLAN_TAG_LEN; at += VLAN_TAG_LEN)
		memcpy(start + ETHERNET_TYPE + at, envelope->tags + at, VLAN_TAG_LEN);
	store_be16(l3 - 2, ether_type);
	return start;
}

void
udp_write_header(uint8_t *udp, uint16_t src_port, uint16_t dst_port, uint16_t payload_length)
{
	store_be16(udp + UDP_SRC_PORT, src_port);
	store_be16(udp + UDP_DST_PORT, dst_port);
	store_be16(udp + UDP_LENGTH, UDP_HEADER_LEN + payload_length);
	store16(udp + UDP_CHECKSUM, 0);
}

void
udp_write_checksum(uint8_t *udp, const struct ip_addr *src, const struct ip_addr *dst)
{
	uint16_t length = load_be16(udp + UDP_LENGTH);
	uint64_t sum = checksum_pseudo_header(src, dst, IPPROTO_UDP, length);

	store16(udp + UDP_CHECKSUM, 0);
	store16(udp + UDP_CHECKSUM, checksum_finish_udp(checksum_bytes(sum, udp, length)));
}
