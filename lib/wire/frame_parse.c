/* SPDX-License-Identifier: BSD-3-Clause */
#include <netinet/ip.h>

#include "wire/checksum.h"
#include "wire/frame.h"

/* Bound the work for one packet. RFC 8200 section 4.1 provides for only six such headers. */
#define MAX_EXTENSION_HEADERS 8
#define EXTENSION_UNIT 8
#define IPV6_OFFSET_MASK 0xfff8
#define IPV6_MORE_FRAGMENTS 0x0001

static size_t
ipv4_header_length(const uint8_t *ip)
{
	return (size_t)(ip[0] & 0xf) * 4;
}

static enum frame_status
check_ipv4_options(const uint8_t *option, const uint8_t *end)
{
	while (option < end && option[0] != IPOPT_EOL) {
		if (option[0] == IPOPT_NOP) {
			option++;
			continue;
		}
		if (end - option < 2 || option[1] < 2 || option[1] > end - option)
			return FRAME_MALFORMED;
		/* RFC 791: a route is used up once its pointer is past its length. */
		if ((option[0] == IPOPT_LSRR || option[0] == IPOPT_SSRR) && option[1] > 2 &&
		    option[2] <= option[1])
			return FRAME_SOURCE_ROUTED;
		option += option[1];
	}
	return FRAME_OK;
}

static enum frame_status
parse_ipv4(struct frame *frame, size_t present)
{
	struct envelope *envelope = &frame->envelope;
	uint8_t *ip = frame->l3;

	if (present < IPV4_HEADER_LEN || ip[0] >> 4 != 4)
		return FRAME_MALFORMED;

	size_t header = ipv4_header_length(ip), total = load_be16(ip + IPV4_LENGTH);
	uint16_t fragment = load_be16(ip + IPV4_FRAGMENT);

	if (header < IPV4_HEADER_LEN || header > MIN(total, present))
		return FRAME_MALFORMED;
	envelope->protocol = ip[IPV4_PROTOCOL];
	envelope->tos = ip[IPV4_TOS];
	envelope->ttl = ip[IPV4_TTL];
	envelope->ident = (uint32_t)load_be16(ip + IPV4_ID) << 16 | (fragment & IPV4_DONT_FRAGMENT);
	envelope->src = ip_from_v4(ip + IPV4_SRC);
	envelope->dst = ip_from_v4(ip + IPV4_DST);
	frame->l4 = ip + header;
	frame->l4_length = fragment & IPV4_OFFSET_MASK ? 0 : MIN(total, present) - header;
	if (total > present)
		return FRAME_TRUNCATED;
	if (fragment & (IPV4_MORE_FRAGMENTS | IPV4_OFFSET_MASK)) {
		frame->fragment = (struct fragment){frame->l4, load_be16(ip + IPV4_ID),
						    (fragment & IPV4_OFFSET_MASK) * 8,
						    total - header, fragment & IPV4_MORE_FRAGMENTS};
		return FRAME_FRAGMENT;
	}
	return check_ipv4_options(ip + IPV4_HEADER_LEN, frame->l4);
}

static bool
is_extension(uint8_t protocol)
{
	return protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_ROUTING ||
	       protocol == IPPROTO_FRAGMENT || protocol == IPPROTO_DSTOPTS;
}

static enum frame_status
skip_extensions(struct frame *frame)
{
	enum frame_status status = FRAME_OK;

	for (unsigned int n = 0; is_extension(frame->envelope.protocol); n++) {
		const uint8_t *header = frame->l4;
		uint8_t type = frame->envelope.protocol;

		if (n == MAX_EXTENSION_HEADERS || frame->l4_length < EXTENSION_UNIT ||
		    (type == IPPROTO_HOPOPTS && n > 0))
			return FRAME_MALFORMED;

		size_t length = EXTENSION_UNIT * (type == IPPROTO_FRAGMENT ? 1 : header[1] + 1);
		uint16_t fragment = type == IPPROTO_FRAGMENT ? load_be16(header + 2) : 0;

		if (length > frame->l4_length)
			return FRAME_MALFORMED;
		frame->envelope.protocol = header[0];
		frame->l4 += length;
		frame->l4_length -= length;
		if (fragment & (IPV6_OFFSET_MASK | IPV6_MORE_FRAGMENTS)) {
			frame->fragment = (struct fragment){
				frame->l4, load_be32(header + 4), fragment & IPV6_OFFSET_MASK,
				frame->l4_length, fragment & IPV6_MORE_FRAGMENTS};
			frame->l4_length = frame->fragment.offset == 0 ? frame->l4_length : 0;
			return status == FRAME_OK ? FRAME_FRAGMENT : FRAME_MALFORMED;
		}
		if (type == IPPROTO_ROUTING && header[3] != 0) /* Segments Left */
			status = FRAME_SOURCE_ROUTED;
	}
	return status;
}

static enum frame_status
parse_ipv6(struct frame *frame, size_t present)
{
	struct envelope *envelope = &frame->envelope;
	uint8_t *ip = frame->l3;

	if (present < IPV6_HEADER_LEN || ip[0] >> 4 != 6)
		return FRAME_MALFORMED;

	size_t length = load_be16(ip + IPV6_LENGTH);

	present -= IPV6_HEADER_LEN;
	envelope->protocol = ip[IPV6_NEXT_HEADER];
	envelope->tos = load_be16(ip) >> 4;
	envelope->ttl = ip[IPV6_HOP_LIMIT];
	envelope->ident = load_be32(ip) & IPV6_FLOW_LABEL_MASK;
	envelope->src = ip_from_v6(ip + IPV6_SRC);
	envelope->dst = ip_from_v6(ip + IPV6_DST);
	/* Reject IPv4-mapped addresses, which struct ip_addr would take for the IPv4 hosts. */
	if (ip_is_v4(&envelope->src) || ip_is_v4(&envelope->dst))
		return FRAME_MALFORMED;
	frame->l4 = ip + IPV6_HEADER_LEN;
	frame->l4_length = MIN(length, present);

	enum frame_status status = skip_extensions(frame);

	return status != FRAME_MALFORMED && length > present ? FRAME_TRUNCATED : status;
}

enum frame_status
frame_parse(struct frame *frame, uint8_t *data, size_t length)
{
	struct envelope *envelope = &frame->envelope;
	size_t type_at = ETHERNET_TYPE;

	/* Cleared as a whole, it would take a string instruction that costs more than all the rest.
	 */
	*envelope = (struct envelope){0};
	frame->fragment = (struct fragment){0};
	frame->ether_type = frame->l4_length = 0;
	frame->l3 = frame->l4 = NULL;
	if (length < ETHERNET_HEADER_LEN)
		return FRAME_NOT_IP;
	memcpy(envelope->dst_mac, data, MAC_LEN);
	memcpy(envelope->src_mac, data + ETHERNET_SRC, MAC_LEN);
	frame->ether_type = load_be16(data + type_at);
	while ((frame->ether_type == ETHER_TYPE_VLAN || frame->ether_type == ETHER_TYPE_QINQ) &&
	       envelope->tag_count < MAX_VLAN_TAGS && length >= type_at + VLAN_TAG_LEN + 2) {
		memcpy(envelope->tags + envelope->tag_count++ * VLAN_TAG_LEN, data + type_at,
		       VLAN_TAG_LEN);
		type_at += VLAN_TAG_LEN;
		frame->ether_type = load_be16(data + type_at);
	}
	frame->l3 = data + type_at + 2;
	length -= type_at + 2;
	if (frame->ether_type == ETHER_TYPE_IPV4)
		return parse_ipv4(frame, length);
	return frame->ether_type == ETHER_TYPE_IPV6 ? parse_ipv6(frame, length) : FRAME_NOT_IP;
}

bool
frame_ip_checksum_ok(const struct frame *frame)
{
	const uint8_t *ip = frame->l3;

	if (frame->ether_type != ETHER_TYPE_IPV4)
		return true;

	/* With its length known, the part before any options needs no loop. */
	const uint64_t fixed =
		checksum_add(checksum_add(load64(ip), load64(ip + 8)), load32(ip + 16));

	return checksum_fold(checksum_bytes(fixed, ip + IPV4_HEADER_LEN,
					    ipv4_header_length(ip) - IPV4_HEADER_LEN)) ==
	       UINT16_MAX;
}

bool
frame_udp_checksum_ok(const struct frame *frame, bool allow_partial)
{
	uint16_t length = load_be16(frame->l4 + UDP_LENGTH),
		 field = load16(frame->l4 + UDP_CHECKSUM);

	if (field == 0)
		return frame->ether_type == ETHER_TYPE_IPV4;

	uint64_t pseudo = checksum_pseudo_header(&frame->envelope.src, &frame->envelope.dst,
						 IPPROTO_UDP, length);

	return (allow_partial && field == checksum_fold(pseudo)) ||
	       checksum_fold(checksum_bytes(pseudo, frame->l4, length)) == UINT16_MAX;
}

bool
frame_udp_ok(const struct frame *frame, bool allow_partial)
{
	size_t length = frame->l4_length >= UDP_HEADER_LEN ? load_be16(frame->l4 + UDP_LENGTH) : 0;

	return length >= UDP_HEADER_LEN && length <= frame->l4_length &&
	       frame_udp_checksum_ok(frame, allow_partial);
}
