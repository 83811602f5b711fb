/* SPDX-License-Identifier: BSD-3-Clause */
/* What every way through the fast path begins with: the burst's constants and a packet's key. */
#pragma once

#include "dataplane/fast_path.h"
#include "wire/tlv.h"

/* Starts a long path, within which the compiler would otherwise give up inlining small helpers. */
#define PATH_ENTRY __rte_noinline __attribute__((flatten))

#define COS_TLV_LEN (TLV_HEADER_LEN + TLV_COS_LEN)
#define COS_TLV_HEADER (TLV_COS << 16 | TLV_COS_LEN)
#define ECN_TALLY_BITS 16

/** What is the same for a whole burst. Wire values are in wire order. */
struct burst {
	struct worker *worker;
	const struct rules *rules;
	const struct port_rules *port;
	uint32_t generation;
	uint32_t link;
	uint32_t seconds[TIMESTAMP_FORMATS];
	uint16_t error_estimate[TIMESTAMP_FORMATS];
	uint64_t t2[TIMESTAMP_FORMATS];
	uint64_t ecn_tally; /* four counters of ECN_TALLY_BITS */
};

struct packet {
	uint8_t *frame;
	uint8_t *ip;
	uint8_t *udp;
	uint8_t *payload;
	size_t length; /* of the payload */
	uint8_t kind;
	uint8_t tos;
	uint8_t ttl;
	uint64_t pseudo_sum;
	uint64_t cos;      /* the TLV as received, or 0 */
	uint8_t *padding;  /* an Extra Padding TLV, or NULL */
	uint64_t kept_sum; /* of what follows the base packet and returns unchanged */
	struct session_key key;
};

/* Calls function(..., tagged, v6) with constants, so that each shape gets code of its own. */
#define BY_FAMILY(type, function, ...)                                                             \
	((type) == htobe16(ETHER_TYPE_IPV4)                                                        \
		 ? function(__VA_ARGS__, false)                                                    \
		 : (type) == htobe16(ETHER_TYPE_IPV6) && function(__VA_ARGS__, true))
#define BY_SHAPE(frame, function, ...)                                                             \
	(load16((frame) + ETHERNET_TYPE) != htobe16(ETHER_TYPE_VLAN)                               \
		 ? BY_FAMILY(load16((frame) + ETHERNET_TYPE), function, __VA_ARGS__, false)        \
		 : BY_FAMILY(load16((frame) + ETHERNET_TYPE + VLAN_TAG_LEN), function,             \
			     __VA_ARGS__, true))

/* In the pieces in which it is compared, so that it can stay in registers. */
static __rte_always_inline void
read_head(uint8_t *head, const uint8_t *address)
{
	store64(head, load64(address));
	store32(head + 8, load32(address + 8));
}

static __rte_always_inline void
read_flow(struct session_key *key, const uint8_t *ip, bool v6)
{
	key->ports = load32(ip + (v6 ? IPV6_HEADER_LEN : IPV4_HEADER_LEN));
	if (v6) {
		key->addresses = htobe64((uint64_t)load_be32(ip + IPV6_SRC + IP_V4_OFFSET) << 32 |
					 load_be32(ip + IPV6_DST + IP_V4_OFFSET));
		read_head(key->v6_heads[0], ip + IPV6_SRC);
		read_head(key->v6_heads[1], ip + IPV6_DST);
	} else {
		key->addresses = load64(ip + IPV4_SRC);
	}
}

/* Reads only what the session's key needs, and trusts none of it yet. */
static __rte_always_inline void
read_key(const struct burst *burst, struct packet *packet, uint8_t *frame, bool tagged, bool v6)
{
	struct session_key *key = &packet->key;

	packet->frame = frame;
	packet->ip = frame + ETHERNET_HEADER_LEN + (tagged ? VLAN_TAG_LEN : 0);
	packet->udp = packet->ip + (v6 ? IPV6_HEADER_LEN : IPV4_HEADER_LEN);
	packet->payload = packet->udp + UDP_HEADER_LEN;
	packet->kind = burst->rules->udp_listeners[load_be16(packet->udp + UDP_DST_PORT)];
	key->ssid = packet->kind == LISTENER_STAMP ? load16(packet->payload + STAMP_SSID) : 0;
	key->link = (burst->link & ~SESSION_LINK_V6) | (v6 ? SESSION_LINK_V6 : 0);
	if (tagged)
		key->link |= (load_be16(frame + ETHERNET_HEADER_LEN) & VLAN_ID_MASK)
			     << VLAN_ID_BITS;
	read_flow(key, packet->ip, v6);
}

static __rte_always_inline bool
hash_shape(const struct burst *burst, uint8_t *frame, uint32_t *hash, bool tagged, bool v6)
{
	struct packet packet;

	read_key(burst, &packet, frame, tagged, v6);
	*hash = session_hash(&burst->worker->sessions, &packet.key);
	return true;
}

/* Waits for memory twice a burst, in place of twice a packet. */
static __rte_noinline void
prefetch_sessions(const struct burst *burst, struct rte_mbuf **mbufs, unsigned int count)
{
	const struct session_table *table = &burst->worker->sessions;
	uint32_t hashes[LONG_BURST] = {0}, maybe_v6 = 0;

	for (unsigned int i = 0; i < count; i++) {
		uint8_t *frame = rte_pktmbuf_mtod(mbufs[i], uint8_t *);

		if (BY_SHAPE(frame, hash_shape, burst, frame, &hashes[i]))
			rte_prefetch0(session_home(table, hashes[i]));
		maybe_v6 |= load16(frame + ETHERNET_TYPE) != htobe16(ETHER_TYPE_IPV4);
	}
	for (unsigned int i = 0; i < count; i++) {
		uint32_t slot = session_likely_slot(table, hashes[i]);

		if (slot == 0)
			continue;
		rte_prefetch0(session_in_slot(table, slot).hot);
		if (maybe_v6)
			rte_prefetch0(session_in_slot(table, slot).extra);
	}
}

static __rte_always_inline void
burst_set_time(struct burst *burst, int64_t received_ns)
{
	const struct arrival *arrival = &burst->worker->arrival;

	for (int format = 0; format < TIMESTAMP_FORMATS; format++) {
		uint64_t t2 = steady_timestamp(arrival, format, received_ns);

		burst->seconds[format] = t2 >> 32;
		burst->t2[format] = htobe64(t2);
		burst->error_estimate[format] =
			htobe16(error_estimate_with_format(arrival->error_estimate, format));
	}
}

static __rte_always_inline struct burst
burst_start(struct worker *worker, const struct lane *lane)
{
	return (struct burst){
		.worker = worker,
		.rules = worker->rules,
		.port = &worker->rules->ports[lane->port->id],
		.generation = worker->rules->generation,
		.link = SESSION_KIND_OPEN | (uint32_t)lane->port->id << SESSION_LINK_PORT_SHIFT,
	};
}

/** Before taking these packets one at a time. */
static __rte_always_inline void
burst_prepare(struct burst *burst, struct rte_mbuf **mbufs, unsigned int count)
{
	burst_set_time(burst, burst->worker->arrival.received_ns);
	if (session_table_outgrew_cache(&burst->worker->sessions))
		prefetch_sessions(burst, mbufs, count);
}

static __rte_always_inline void
burst_finish(const struct burst *burst)
{
	struct counters *counters = &burst->worker->counters;
	unsigned int taken = 0;

	for (int ecn = 0; ecn < ECN_COUNT; ecn++) {
		uint16_t count = burst->ecn_tally >> ecn * ECN_TALLY_BITS;

		counters->ecn_received[ecn] += count;
		taken += count;
	}
	counters->received += taken;
	counters->fast_path += taken;
}
