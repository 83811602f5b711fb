/* SPDX-License-Identifier: BSD-3-Clause */
#include "wire/too_big.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include "base/util.h"
#include "wire/frame.h"

#define ICMP_HEADER_LEN 8

/* Linux goes no lower, so that a forged message cannot make a flood of tiny fragments. */
#define IPV4_LEAST_BELIEVED 552

static bool
read_v4(struct too_big *too_big, const uint8_t *icmp, size_t length)
{
	const uint8_t *ip = icmp + ICMP_HEADER_LEN;

	if (length < ICMP_HEADER_LEN + IPV4_HEADER_LEN || icmp[0] != ICMP_DEST_UNREACH ||
	    icmp[1] != ICMP_FRAG_NEEDED)
		return false;

	const size_t udp = (ip[0] & 0x0f) * 4;

	if (ip[IPV4_PROTOCOL] != IPPROTO_UDP || udp < IPV4_HEADER_LEN ||
	    length < ICMP_HEADER_LEN + udp + UDP_HEADER_LEN)
		return false;
	/* A router from before RFC 1191 gives no MTU, and so gets the least. */
	*too_big = (struct too_big){ip_from_v4(ip + IPV4_SRC), ip_from_v4(ip + IPV4_DST),
				    load_be16(ip + udp + UDP_SRC_PORT),
				    MAX(load_be16(icmp + 6), IPV4_LEAST_BELIEVED)};
	return too_big->mtu < load_be16(ip + IPV4_LENGTH);
}

static bool
read_v6(struct too_big *too_big, const uint8_t *icmp, size_t length)
{
	const uint8_t *ip = icmp + ICMP_HEADER_LEN;

	if (length < ICMP_HEADER_LEN + IPV6_HEADER_LEN + UDP_HEADER_LEN ||
	    icmp[0] != ICMP6_PACKET_TOO_BIG || ip[IPV6_NEXT_HEADER] != IPPROTO_UDP)
		return false;

	const uint32_t mtu = load_be32(icmp + 4);

	*too_big = (struct too_big){ip_from_v6(ip + IPV6_SRC), ip_from_v6(ip + IPV6_DST),
				    load_be16(ip + IPV6_HEADER_LEN + UDP_SRC_PORT),
				    MIN(mtu, UINT16_MAX)};
	/* RFC 8201, section 4. */
	return mtu >= IPV6_LEAST_MTU &&
	       mtu < (uint32_t)IPV6_HEADER_LEN + load_be16(ip + IPV6_LENGTH);
}

bool
too_big_read(struct too_big *too_big, const uint8_t *icmp, size_t length, bool v6)
{
	return v6 ? read_v6(too_big, icmp, length) : read_v4(too_big, icmp, length);
}
