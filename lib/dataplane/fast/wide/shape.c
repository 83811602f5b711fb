/* SPDX-License-Identifier: BSD-3-Clause */
/* Compiled for the baseline CPU, because it runs on every one. */
#include "dataplane/fast/wide/shape.h"

#include "wire/frame.h"
#include "wire/stamp.h"
#include "wire/timestamp.h"
#include "wire/tlv.h"

const struct shape *shapes_by_length[SHAPE_LEN];

static void
fix(struct shape *shape, size_t at, uint16_t bits, uint16_t value)
{
	store_be16(shape->fixed_bits + at, bits);
	store_be16(shape->fixed + at, value);
}

static void
gather(struct shape *shape, enum column column, size_t within, size_t from, size_t length)
{
	for (size_t i = 0, at = 4 * column + within; i < length; i++, at++) {
		shape->row[at] = from + i;
		shape->row_used |= UINT64_C(1) << at;
	}
}

static void
place(struct shape *shape, uint64_t *places, size_t to, size_t from, size_t length)
{
	for (; length > 0; length--, to++, from++) {
		shape->reply[to] = from;
		places[to / VECTOR_LEN] |= UINT64_C(1) << to % VECTOR_LEN;
	}
}

static void
copy(struct shape *shape, size_t to, size_t from, size_t length)
{
	place(shape, shape->reply_copied, to, from, length);
}

static void
swap(struct shape *shape, size_t first, size_t length)
{
	copy(shape, first, first + length, length);
	copy(shape, first + length, first, length);
}

static void
set(struct shape *shape, size_t at, uint8_t value)
{
	shape->reply[at] = value;
	shape->reply_copied[at / VECTOR_LEN] &= ~(UINT64_C(1) << at % VECTOR_LEN);
}

static void
describe_ipv4(struct shape *shape, size_t ip)
{
	fix(shape, ip, 0xff00, 0x4500);
	fix(shape, ip + IPV4_LENGTH, UINT16_MAX, shape->length - ip);
	fix(shape, ip + IPV4_FRAGMENT, UINT16_MAX & ~IPV4_DONT_FRAGMENT, 0);
	fix(shape, ip + IPV4_TTL, 0x00ff, IPPROTO_UDP);
	gather(shape, COLUMN_ADDRESSES, 0, ip + IPV4_SRC, 8);
	gather(shape, COLUMN_V4_ID_FLAGS, 0, ip + IPV4_ID, 4);
	gather(shape, COLUMN_V4_CHECKSUM, 0, ip + IPV4_CHECKSUM, 2);
	copy(shape, ip + IPV4_CHECKSUM, PATCH_IP_CHECKSUM, 2);
	swap(shape, ip + IPV4_SRC, 4);
}

static void
describe_ipv6(struct shape *shape, size_t ip)
{
	fix(shape, ip, 0xf000, 0x6000);
	fix(shape, ip + IPV6_LENGTH, UINT16_MAX, shape->length - ip - IPV6_HEADER_LEN);
	fix(shape, ip + IPV6_NEXT_HEADER, 0xff00, IPPROTO_UDP << 8);
	gather(shape, COLUMN_ADDRESSES, 0, ip + IPV6_SRC, 2 * sizeof(struct ip_addr));
	swap(shape, ip + IPV6_SRC, sizeof(struct ip_addr));
}

static void
describe_payload(struct shape *shape, size_t ttl)
{
	const size_t payload = shape->payload, tlv = payload + STAMP_BASE_LEN;

	/* Must-be-zero octets that are not zero are legal, but left to the other paths. */
	for (size_t at = STAMP_RECEIVE_TIMESTAMP; at < STAMP_BASE_LEN; at += 2)
		fix(shape, payload + at, UINT16_MAX, 0);
	store_be16(shape->common_bits + payload + STAMP_ERROR_ESTIMATE, ERROR_ESTIMATE_Z);
	gather(shape, COLUMN_SEQUENCE, 0, payload, STAMP_RECEIVE_TIMESTAMP);
	copy(shape, payload + STAMP_SEQUENCE, PATCH_SEQUENCE, 4);
	place(shape, shape->reply_timed, payload + STAMP_TIMESTAMP, TIMES_T3, 8);
	place(shape, shape->reply_timed, payload + STAMP_ERROR_ESTIMATE, TIMES_ERROR_ESTIMATE, 2);
	place(shape, shape->reply_timed, payload + STAMP_RECEIVE_TIMESTAMP, TIMES_T2, 8);
	copy(shape, payload + STAMP_SSID, payload + STAMP_SSID, 2);
	copy(shape, payload + STAMP_SENDER_SEQUENCE, payload, TWAMP_REQUEST_LEN);
	copy(shape, payload + STAMP_SENDER_TTL, ttl, 1);
	if (!shape->cos)
		return;
	fix(shape, tlv, 0x00ff, TLV_COS);
	fix(shape, tlv + 2, UINT16_MAX, TLV_COS_LEN);
	shape->common_bits[tlv] = UINT8_MAX;
	gather(shape, COLUMN_COS, 0, tlv + TLV_HEADER_LEN, TLV_COS_LEN);
	tlv_put_header(shape->reply + tlv, 0, TLV_COS, TLV_COS_LEN);
	copy(shape, tlv + TLV_HEADER_LEN, PATCH_COS, TLV_COS_LEN);
}

static void
describe(struct shape *shape, bool v6, bool tagged, bool cos)
{
	const size_t ip = ETHERNET_HEADER_LEN + (tagged ? VLAN_TAG_LEN : 0);
	const size_t udp = ip + (v6 ? IPV6_HEADER_LEN : IPV4_HEADER_LEN);
	const size_t ttl = ip + (v6 ? IPV6_HOP_LIMIT : IPV4_TTL);

	*shape = (struct shape){.ip = ip, .payload = udp + UDP_HEADER_LEN, .v6 = v6, .cos = cos};
	shape->length = shape->payload + STAMP_BASE_LEN + (cos ? TLV_HEADER_LEN + TLV_COS_LEN : 0);
	copy(shape, 0, 0, shape->payload);
	swap(shape, 0, MAC_LEN);
	fix(shape, 0, 0x0100, 0); /* the group bits */
	fix(shape, ETHERNET_SRC, 0x0100, 0);
	fix(shape, ip - 2, UINT16_MAX, v6 ? ETHER_TYPE_IPV6 : ETHER_TYPE_IPV4);
	if (tagged) {
		fix(shape, ETHERNET_TYPE, UINT16_MAX, ETHER_TYPE_VLAN);
		gather(shape, COLUMN_CHECKSUM_TCI, 2, ETHERNET_HEADER_LEN, 2);
	}
	(v6 ? describe_ipv6 : describe_ipv4)(shape, ip);
	gather(shape, COLUMN_TOS_TTL, 0, ip, 2);
	gather(shape, COLUMN_TOS_TTL, 2, ttl, 1);
	copy(shape, ip, PATCH_IP_START, 2);
	set(shape, ttl, UINT8_MAX);
	fix(shape, udp + UDP_LENGTH, UINT16_MAX, shape->length - udp);
	gather(shape, COLUMN_PORTS, 0, udp, 4);
	gather(shape, COLUMN_CHECKSUM_TCI, 0, udp + UDP_CHECKSUM, 2);
	swap(shape, udp, 2);
	copy(shape, udp + UDP_CHECKSUM, PATCH_UDP_CHECKSUM, 2);
	describe_payload(shape, ttl);
}

static __attribute__((constructor)) void
describe_all(void)
{
	static struct shape shapes[8];

	for (size_t i = 0; i < ARRAY_SIZE(shapes); i++) {
		describe(&shapes[i], i & 4, i & 2, i & 1);
		shapes_by_length[shapes[i].length] = &shapes[i];
	}
}
