/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The first stage reads the frames into columns, checks their headers and hashes their keys.
 *
 * VLAN tags and the IP version only move the UDP header. Once that is found, the words on either
 * side of it fall into the same columns for every packet.
 */
#pragma once

#include "dataplane/fast/burst.h"

#define MBUF_WORD(member)                                                                          \
	((offsetof(struct rte_mbuf, member) - offsetof(struct rte_mbuf, data_off)) / 4)

_Static_assert(MBUF_WORD(data_len) < 8 && offsetof(struct rte_mbuf, data_len) % 4 == 0 &&
		       offsetof(struct rte_mbuf, data_off) % 4 == 0 &&
		       offsetof(struct rte_mbuf, nb_segs) % 4 == 0,
	       "eight words of an mbuf have these in their low halves");

/*
 * Checks the mbufs that have an external or indirect buffer. Such a buffer may end anywhere, and
 * the memory after it is not ours to touch.
 */
static __rte_noinline void
read_attached(struct group *group, unsigned int attached)
{
	FOR_EACH_LANE(i, attached) {
		struct rte_mbuf *mbuf = group->mbufs[i];
		const bool fits =
			mbuf->nb_segs == 1 && rte_pktmbuf_tailroom(mbuf) >= FAST_PATH_OVERREACH;

		group->frames[i] = fits ? rte_pktmbuf_mtod(mbuf, uint8_t *) : (uint8_t *)(mbuf + 1);
		group->taken = (group->taken & ~(1U << i)) | (group->present & fits << i);
	}
}

/*
 * Finds each frame. Chained mbufs, and frames too near their buffer's end, are left to the plain
 * path.
 */
static __rte_always_inline void
read_mbufs(struct group *group, uint32_t buffer_length)
{
	const uint32_t attached = (RTE_MBUF_F_INDIRECT | RTE_MBUF_F_EXTERNAL) >> 32;
	vector words[8];

	vector_read(words, 8, group->mbufs, offsetof(struct rte_mbuf, data_off));
	group->frame_length = words[MBUF_WORD(data_len)] & UINT16_MAX;

	const vector offset = words[MBUF_WORD(data_off)] & UINT16_MAX;
	const lane_mask fits =
		vector_below(offset + group->frame_length, buffer_length - FAST_PATH_OVERREACH + 1);
	const unsigned int foreign =
		mask_to_set(vector_test(words[MBUF_WORD(ol_flags) + 1], attached));

	/* Our pools give an mbuf no private area, so its own buffer follows it at once. */
	vector_offset(group->frames, (uint8_t *const *)group->mbufs,
		      vector_when(fits, offset) + (uint32_t)sizeof(struct rte_mbuf));
	group->taken = group->present &
		       mask_to_set(fits & vector_are(words[MBUF_WORD(nb_segs)] & UINT16_MAX, 1));
	if (unlikely(foreign != 0))
		read_attached(group, foreign);
}

static __rte_always_inline lane_mask
is_tag(vector word)
{
	return vector_are(word & UINT16_MAX, htobe16(ETHER_TYPE_VLAN)) |
	       vector_are(word & UINT16_MAX, htobe16(ETHER_TYPE_QINQ));
}

/* Reads the Ethernet headers and VLAN tags, and returns the IP packets for the port itself. */
static __rte_always_inline lane_mask
read_ethernet(const struct burst *burst, struct group *group)
{
	vector words[8], vlan = {0}, tags_length = {0};

	vector_read(words, 8, group->frames, 0);
	/*
	 * Step over each tag, so that the EtherType is in word 3. `vlan` is as envelope_vlan() has
	 * it.
	 */
	UNROLLED
	for (int tag = 0; tag < MAX_VLAN_TAGS; tag++) {
		const lane_mask tagged = is_tag(words[3]);

		if (mask_to_set(tagged) == 0)
			break;

		const vector id = vector_when(tagged, vector_swap_bytes(words[3]) & VLAN_ID_MASK);

		vlan |= vector_choose(vector_are(vlan, 0), id << VLAN_ID_BITS, id);
		tags_length += vector_when(tagged, vector_of(VLAN_TAG_LEN));
		UNROLLED
		for (int i = 3; i < 7 - tag; i++)
			words[i] = vector_choose(tagged, words[i + 1], words[i]);
	}

	const vector type = words[3] & UINT16_MAX;
	const lane_mask v6 = vector_are(type, htobe16(ETHER_TYPE_IPV6));

	group->v6 = mask_to_set(v6);
	group->ip[0] = words[3] >> 16 | words[4] << 16;
	group->ip[1] = words[4] >> 16 | words[5] << 16;
	group->udp_offset =
		tags_length + vector_choose(v6, vector_of(ETHERNET_HEADER_LEN + IPV6_HEADER_LEN),
					    vector_of(ETHERNET_HEADER_LEN + IPV4_HEADER_LEN));
	group->link = vlan | vector_when(v6, vector_of(SESSION_LINK_V6)) | burst->link;

	/* The group bits are the lowest of each address's first octet. */
	const vector grouped = (words[0] | words[1] >> 16) & 1;
	const vector elsewhere = ((words[0] ^ burst->mac[0]) & burst->mac_mask[0]) |
				 ((words[1] ^ burst->mac[1]) & burst->mac_mask[1]);

	return (v6 | vector_are(type, htobe16(ETHER_TYPE_IPV4))) &
	       vector_are(grouped | elsewhere, 0);
}

/*
 * Returns the packets with a valid IPv4 header that has no options, is not a fragment's, and
 * carries UDP of this length.
 */
static __rte_always_inline lane_mask
read_ipv4(struct group *group, vector udp_length)
{
	const vector *ip = group->ip, *words = group->addresses;
	const vector wrong = ((vector_swap_bytes(ip[0]) & 0xff00ffff) ^
			      (0x45000000 + IPV4_HEADER_LEN + udp_length)) |
			     (ip[1] & (uint32_t)htobe16(UINT16_MAX & ~IPV4_DONT_FRAGMENT) << 16) |
			     ((words[WORD_V4_TTL] & 0xff00) ^ IPPROTO_UDP << 8);

	group->tos = ip[0] >> 8 & 0xff;
	group->ttl = words[WORD_V4_TTL] & 0xff;
	group->address_sum = VECTOR_SUM(words[WORD_V4_SOURCE], words[WORD_V4_DESTINATION]);
	return vector_are(wrong, 0) &
	       vector_are(vector_fold(group->address_sum +
				      VECTOR_SUM(ip[0], ip[1], words[WORD_V4_TTL])),
			  UINT16_MAX);
}

/*
 * Returns the packets with an IPv6 header that is directly followed by UDP of this length. In the
 * `v6` lanes it replaces what read_ipv4() stored.
 */
static __rte_always_inline lane_mask
read_ipv6(struct group *group, vector udp_length, lane_mask v6)
{
	const vector first = vector_swap_bytes(group->ip[0]),
		     second = vector_swap_bytes(group->ip[1]);

	group->tos = vector_choose(v6, first >> 20 & 0xff, group->tos);
	group->ttl = vector_choose(v6, second & 0xff, group->ttl);
	group->address_sum += vector_when(v6, vector_sum(group->addresses, WORD_V4_SOURCE));
	return vector_are(first >> 28, 6) &
	       vector_equal(second >> 8, udp_length << 8 | IPPROTO_UDP);
}

/*
 * Reads and sums the base packets. It reads the SSID as for unauthenticated STAMP, and find.h
 * corrects that where it is wrong.
 */
static __rte_always_inline void
read_datagrams(struct group *group)
{
	enum {
		FIRST = WORD_AT(STAMP_ERROR_ESTIMATE),
		LAST = WORD_AT(STAMP_SENDER_TTL)
	};
	vector words[DATAGRAM_WORDS], within[LAST + 1], not_zero = {0};

	vector_read(words, DATAGRAM_WORDS, group->udp, 0);
	UNROLLED
	for (int i = 0; i < DATAGRAM_WORDS; i++)
		if (i <= FIRST || i >= LAST)
			group->datagram[i] = words[i];
	group->length = vector_swap16(words[WORD_LENGTH_CHECKSUM]) - UDP_HEADER_LEN;
	group->common_sum =
		VECTOR_SUM(words[WORD_PORTS], words[WORD_AT(STAMP_SEQUENCE)],
			   words[WORD_AT(STAMP_TIMESTAMP)], words[WORD_AT(STAMP_TIMESTAMP) + 1]);
	UNROLLED
	for (int i = FIRST + 1; i <= LAST; i++)
		not_zero |= words[i];

	const lane_mask is_short = vector_below(group->length, STAMP_BASE_LEN);
	const lane_mask stamp = vector_are(not_zero, 0) & ~is_short;

	group->ssid = vector_when(stamp, words[FIRST] >> 16);
	group->padded = mask_to_set(stamp) ^ ALL_LANES;
	if (group->padded == 0) {
		group->request_sum = vector_halves(words[FIRST]);
		return;
	}
	UNROLLED
	for (int i = FIRST; i <= LAST; i++) {
		group->datagram[i] = words[i];
		within[i] = vector_within(words[i], 4 * i - UDP_HEADER_LEN, group->length);
	}
	group->request_sum = vector_sum(within + FIRST, LAST + 1 - FIRST);
}

/** Returns the last word of each source address. */
static __rte_always_inline vector
source_ends(const struct group *group)
{
	if (group->v6 == 0)
		return group->addresses[WORD_V4_SOURCE];
	return vector_choose(mask_from_set(group->v6), group->addresses[3],
			     group->addresses[WORD_V4_SOURCE]);
}

/** Returns the first three words of an IPv6 source (0 to 2) or destination (3 to 5). */
static __rte_always_inline vector
v6_head(const struct group *group, int word)
{
	return group->addresses[word + word / 3];
}

/* This must match session_table_hash() and session_table_home(). */
static __rte_always_inline void
hash_keys(const struct session_table *table, struct group *group)
{
	vector sum = SESSION_HASH_TERM(table, 0, source_ends(group)) +
		     SESSION_HASH_TERM(table, 1, group->addresses[WORD_V4_DESTINATION]) +
		     SESSION_HASH_TERM(table, 2, group->datagram[WORD_PORTS]) +
		     SESSION_HASH_TERM(table, 3, group->link + group->ssid);

	if (group->v6 != 0) {
		vector heads = {0};

		UNROLLED
		for (int i = 0; i < 6; i++)
			heads += SESSION_HASH_TERM(table, 4 + i, v6_head(group, i));
		sum += vector_when(mask_from_set(group->v6), heads);
	}
	group->hash = SESSION_HASH_TERM(table, SESSION_HASH_TERMS - 1, sum);
	group->slots = vector_scale(group->hash, table->home_slots);
}

/* Finds each UDP header. Anything but unicast IP is left to the plain path. */
static __rte_always_inline void
locate(const struct burst *burst, struct group *group)
{
	group->taken &= mask_to_set(read_ethernet(burst, group));
	vector_offset(group->udp, group->frames, group->udp_offset);
}

/*
 * Checks the IP headers and hashes the keys. Anything but an ordinary UDP datagram that is long
 * enough for a test packet is left to the plain path.
 */
static __rte_always_inline void
read_headers(const struct burst *burst, struct group *group)
{
	const struct session_table *table = &burst->worker->sessions;
	const vector udp_length = group->length + UDP_HEADER_LEN;
	lane_mask ip;

	if (group->v6 == 0) {
		vector_read(group->addresses + ADDRESS_WORDS - 4, 4, group->udp, -4 * 4);
		ip = read_ipv4(group, udp_length);
	} else {
		const lane_mask v6 = mask_from_set(group->v6);

		vector_to_memory(group->udp);
		vector_read(group->addresses, ADDRESS_WORDS, group->udp, -4 * ADDRESS_WORDS);
		ip = read_ipv4(group, udp_length) & ~v6;
		ip |= read_ipv6(group, udp_length, v6) & v6;
	}
	group->common_sum += group->address_sum + htobe16(IPPROTO_UDP);
	/* A frame is longer than its packet if Ethernet has padded it. */
	group->taken &=
		mask_to_set(ip & vector_above(group->length, TWAMP_REQUEST_LEN - 1) &
			    vector_less(group->udp_offset + udp_length, group->frame_length + 1));
	hash_keys(table, group);
}

static __rte_always_inline void
prefetch_index(const struct session_table *table, const struct group *group)
{
	vector_to_memory(&group->slots);
	UNROLLED
	for (int i = 0; i < LANES; i++)
		rte_prefetch0(&table->slots[group->slots[i]]);
}

/*
 * Loads the index entries one at a time. Unlike a gather instruction, that lets the vector work on
 * the next group go ahead meanwhile.
 */
static __rte_always_inline void
read_index(const struct session_table *table, struct group *group)
{
	const uint32_t *index = table->slots;
	volatile uint32_t *slots = (uint32_t *)&group->slots;

	UNROLLED
	for (int i = 0; i < LANES; i++)
		slots[i] = index[slots[i]];
}

/**
 * Each step needs the loads of the step before it, so all groups take one step before any takes the
 * next. Their waits for memory then overlap.
 */
static STAGE void
parse(struct burst *burst)
{
	const struct session_table *table = &burst->worker->sessions;
	const uint32_t buffer_length = rte_pktmbuf_data_room_size(burst->queue->port->pool);
	struct group *unread = burst->groups;

	FOR_EACH_GROUP(group, burst)
		read_mbufs(group, buffer_length);
	FOR_EACH_GROUP(group, burst)
		locate(burst, group);
	FOR_EACH_GROUP(group, burst)
		read_datagrams(group);
	FOR_EACH_GROUP(group, burst) {
		read_headers(burst, group);
		if (session_table_outgrew_cache(table))
			prefetch_index(table, group);
		else if (group > unread)
			read_index(table, unread++);
	}
	while (unread < burst->end)
		read_index(table, unread++);
}
