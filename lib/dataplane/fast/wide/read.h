/* SPDX-License-Identifier: BSD-3-Clause */
/* The wide path's first step: checks a group's requests and works out what the replies will say. */
#pragma once

#include "dataplane/fast/wide/group.h"

#if LANES == 16
#include "dataplane/fast/wide/frames512.h"
#else
#include "dataplane/fast/wide/frames256.h"
#endif

/* As session_hash() and session_home(). The index is then on its way from memory. */
static __rte_always_inline void
hash_keys(const struct session_table *table, struct group *group, const lanes *columns, bool v6)
{
	const uint32_t *slots = table->slots;
	lanes sum =
		SESSION_HASH_TERM(table, 0, group->addresses[0]) +
		SESSION_HASH_TERM(table, 1, group->addresses[1]) +
		SESSION_HASH_TERM(table, 2, group->ports) +
		SESSION_HASH_TERM(table, 3, group->link + (columns[COLUMN_ESTIMATE_SSID] >> 16));

	/* The first three words of each IPv6 address. */
	UNROLLED
	for (int i = 0; i < 6 * v6; i++)
		sum += SESSION_HASH_TERM(table, 4 + i, columns[COLUMN_ADDRESSES + i + i / 3]);
	group->hash = SESSION_HASH_TERM(table, SESSION_HASH_TERMS - 1, sum);
	group->home = lanes_scale(group->hash, table->home_slots);
	lanes_to_memory(&group->home);
	UNROLLED
	for (int i = 0; i < LANES; i++)
		rte_prefetch0(&slots[group->home[i]]);
}

static __rte_always_inline void
read_keys(const struct burst *burst, struct group *group, const lanes *columns, bool v6)
{
	/* The column has no TCI without a tag. */
	const lanes vlan = lanes_swap_bytes(columns[COLUMN_CHECKSUM_TCI]) & VLAN_ID_MASK;

	/* The last word of each. */
	group->addresses[0] = columns[COLUMN_ADDRESSES + (v6 ? 3 : 0)];
	group->addresses[1] = columns[COLUMN_ADDRESSES + (v6 ? 7 : 1)];
	group->ports = columns[COLUMN_PORTS];
	group->link = (burst->link | (v6 ? SESSION_LINK_V6 : 0)) | vlan << VLAN_ID_BITS;
	hash_keys(&burst->worker->sessions, group, columns, v6);
}

static __rte_always_inline void
choose_marks(const struct shape *shape, struct group *group, const lanes *columns, bool v6)
{
	const lanes start = columns[COLUMN_TOS_TTL], asked = columns[COLUMN_COS];
	/* IPv6 has it in the low half of its first octet and the high half of its second. */
	const lanes tos = v6 ? (start << 4 & 0xf0) | (start >> 12 & 0xf) : start >> 8 & 0xff;

	group->ssid_tos = columns[COLUMN_ESTIMATE_SSID] >> 16 | tos << 24;
	if (shape->cos) {
		group->reply_tos = (asked & 0xfc) | (asked >> 22 & 3);
		/* DSCP1 and EC1 stay; the received TOS is DSCP2 and EC2; RPD is 0 and RPE is 3. */
		group->cos =
			(asked & 0xc000fc) | tos >> 6 | (tos << 10 & 0xfc00) | COS_RPE_USED << 20;
	} else {
		group->reply_tos = tos & 0xfc;
		group->cos = lanes_of(0);
	}
}

/* `addresses` is their sum. */
static __rte_always_inline void
work_out_udp(const struct burst *burst, const struct shape *shape, struct group *group,
	     const lanes *columns, lanes addresses, bool v6)
{
	const uint8_t *payload = group->frames[0] + shape->payload;
	const uint32_t udp_length = load16(payload - UDP_HEADER_LEN + UDP_LENGTH);
	const lanes field = columns[COLUMN_CHECKSUM_TCI] & UINT16_MAX;
	const lanes pseudo = addresses + (htobe16(IPPROTO_UDP) + udp_length);
	const lane_mask absent = lanes_equal(field, lanes_of(0));
	/* Ports, Sequence Number, T1, Error Estimate, SSID and the TLV's header are in the reply
	 * too. */
	lanes common =
		pseudo +
		(udp_length + (shape->cos ? (uint32_t)checksum_fold(htobe32(COS_TLV_HEADER)) : 0));

	UNROLLED
	for (int column = COLUMN_PORTS; column <= COLUMN_ESTIMATE_SSID; column++)
		common += lanes_halves(columns[column]);

	const uint32_t tlv_flags = shape->cos ? payload[STAMP_BASE_LEN] : 0;
	const lanes request = common + field + lanes_halves(columns[COLUMN_COS]) + tlv_flags;

	group->reply_sum = common + (columns[COLUMN_TOS_TTL] >> 16) + lanes_halves(group->cos);
	group->sound = lanes_equal(lanes_fold(request), lanes_of(UINT16_MAX));
	if (burst->port->partial_checksums)
		group->sound |= lanes_equal(field, lanes_fold(pseudo));
	group->sound = v6 ? group->sound & ~absent : group->sound | absent;
}

static __rte_always_inline void
work_out_ipv4(const struct shape *shape, struct group *group, const lanes *columns, lanes addresses)
{
	const lanes kept = addresses + lanes_halves(columns[COLUMN_V4_ID_FLAGS]) +
			   (uint32_t)(htobe16(IPPROTO_UDP) + htobe16(shape->length - shape->ip));
	const lanes request =
		kept + lanes_halves(columns[COLUMN_TOS_TTL]) + columns[COLUMN_V4_CHECKSUM];
	const lanes start = group->reply_tos << 8 | 0x45;

	group->sound &= lanes_equal(lanes_fold(request), lanes_of(UINT16_MAX));
	group->ip_words = start | ~lanes_fold(kept + start + UINT8_MAX) << 16;
}

/** False unless every packet has the shape. It changes nothing but the group. */
static __rte_always_inline bool
group_read(const struct burst *burst, const struct shape *shape, struct rte_mbuf **mbufs,
	   struct group *group, bool v6)
{
	lanes columns[COLUMNS], addresses = {0};

	if (!frames_read(shape, mbufs, group, columns, v6))
		return false;
	read_keys(burst, group, columns, v6);
	choose_marks(shape, group, columns, v6);
	group->sequence = columns[COLUMN_SEQUENCE];
	group->format = error_estimate_format(
		load_be16(group->frames[0] + shape->payload + STAMP_ERROR_ESTIMATE));
	UNROLLED
	for (int i = 0; i < 2 + 6 * v6; i++)
		addresses += lanes_halves(columns[COLUMN_ADDRESSES + i]);
	work_out_udp(burst, shape, group, columns, addresses, v6);
	if (v6)
		group->ip_words = (columns[COLUMN_TOS_TTL] & 0x0ff0) | group->reply_tos >> 4 |
				  (group->reply_tos << 12 & 0xf000);
	else
		work_out_ipv4(shape, group, columns, addresses);
	return true;
}
