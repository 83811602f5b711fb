/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The fast path for one packet, in plain C: IPv4 or IPv6, at most one VLAN tag, and a base packet
 * with a CoS TLV, padding, both or neither; or TWAMP Light. Each variant includes it to have it
 * compiled for its instruction set, after defining
 *
 *   static uint64_t sum_bytes(const uint8_t *bytes, size_t length)
 *
 * A current session vouches for addresses, ports and access, so those are not looked up again.
 * Nothing is written until the packet is known to be ours to answer.
 */
#pragma once

#include "dataplane/fast/burst.h"
#include "wire/checksum.h"
#include "wire/cos.h"
#include "wire/tlv.h"

static __rte_always_inline uint64_t
ipv4_header_sum(const uint8_t *ip)
{
	return checksum_add(checksum_add(load64(ip), load64(ip + IPV4_SRC)), load32(ip + IPV4_TTL));
}

static __rte_always_inline bool
read_headers(const struct burst *burst, struct packet *packet, const struct rte_mbuf *mbuf, bool v6)
{
	const uint8_t *ip = packet->ip;
	size_t udp_length = load_be16(packet->udp + UDP_LENGTH),
	       ip_length = packet->udp - ip + udp_length;
	size_t least = packet->kind == LISTENER_TWAMP_LIGHT ? TWAMP_REPLY_LEN : STAMP_BASE_LEN;

	if (unlikely(mbuf->data_len != ip - packet->frame + ip_length || mbuf->nb_segs != 1 ||
		     ip_length > burst->port->mtu || udp_length < UDP_HEADER_LEN + least ||
		     mac_is_group(packet->frame) || mac_is_group(packet->frame + ETHERNET_SRC)))
		return false;
	packet->length = udp_length - UDP_HEADER_LEN;
	packet->pseudo_sum = (uint64_t)htobe16(IPPROTO_UDP) + load16(packet->udp + UDP_LENGTH);
	if (v6) {
		packet->tos = load_be16(ip) >> 4;
		packet->ttl = ip[IPV6_HOP_LIMIT];
		packet->pseudo_sum = checksum_bytes(packet->pseudo_sum, ip + IPV6_SRC,
						    2 * sizeof(struct ip_addr));
		return ip[0] >> 4 == 6 && load_be16(ip + IPV6_LENGTH) == udp_length &&
		       ip[IPV6_NEXT_HEADER] == IPPROTO_UDP;
	}
	packet->tos = ip[IPV4_TOS];
	packet->ttl = ip[IPV4_TTL];
	packet->pseudo_sum = checksum_add(packet->pseudo_sum, packet->key.addresses);
	return ip[0] == 0x45 && load_be16(ip + IPV4_LENGTH) == ip_length &&
	       (load16(ip + IPV4_FRAGMENT) & ~htobe16(IPV4_DONT_FRAGMENT)) == 0 &&
	       ip[IPV4_PROTOCOL] == IPPROTO_UDP && checksum_fold(ipv4_header_sum(ip)) == UINT16_MAX;
}

/* The word at offset 40, of which a TWAMP Light packet may have only a part. */
static __rte_always_inline uint32_t
last_base_word(const struct packet *packet)
{
	uint32_t word = load32(packet->payload + STAMP_SENDER_TTL);

	if (likely(packet->length >= STAMP_BASE_LEN))
		return word;
	return word & htobe32(UINT32_MAX << 8 * (STAMP_BASE_LEN - packet->length));
}

/* A local sender leaves the pseudo-header's sum in the field, for a NIC that is not there. */
static __rte_always_inline bool
checksum_is_partial(const struct burst *burst, const struct packet *packet)
{
	return burst->port->partial_checksums &&
	       load16(packet->udp + UDP_CHECKSUM) == checksum_fold(packet->pseudo_sum);
}

/* Recognises what follows the base packet, and verifies the UDP checksum. */
static __rte_always_inline bool
read_payload(const struct burst *burst, struct packet *packet, const struct rte_mbuf *mbuf, bool v6)
{
	uint8_t *rest = packet->payload + STAMP_BASE_LEN;
	ptrdiff_t left = (ptrdiff_t)packet->length - STAMP_BASE_LEN;
	uint16_t field = load16(packet->udp + UDP_CHECKSUM);
	uint64_t sum = checksum_add(packet->pseudo_sum, last_base_word(packet));

	for (size_t at = 0; at < UDP_HEADER_LEN + STAMP_SENDER_TTL; at += 8)
		sum = checksum_add(sum, load64(packet->udp + at));
	packet->cos = 0;
	packet->padding = NULL;
	packet->kept_sum = 0;
	if (packet->kind == LISTENER_STAMP && left >= COS_TLV_LEN &&
	    (load32(rest) & htobe32(0xffffff)) == htobe32(COS_TLV_HEADER)) {
		packet->cos = load64(rest);
		sum = checksum_add(sum, packet->cos);
		rest += COS_TLV_LEN;
		left -= COS_TLV_LEN;
	}
	if (left > 0) {
		if (packet->kind == LISTENER_STAMP && rest[left > 1] != TLV_RESERVED) {
			if (left < TLV_HEADER_LEN || rest[1] != TLV_EXTRA_PADDING ||
			    load_be16(rest + 2) != left - TLV_HEADER_LEN)
				return false;
			packet->padding = rest;
			sum = checksum_add(sum, load16(rest));
			rest += 2;
			left -= 2;
		}
		/* If the NIC has verified the checksum, the padding sums to what makes it right. */
		packet->kept_sum = field != 0 && nic_verified_checksums(mbuf, v6)
					   ? ~sum
					   : sum_bytes(rest, left);
		sum = checksum_add(sum, packet->kept_sum);
	}
	if (unlikely(field == 0))
		return !v6;
	return likely(checksum_fold(sum) == UINT16_MAX) || checksum_is_partial(burst, packet);
}

/* The reply's TOS, or -1 where policy has something to say that the plain path must say. */
static __rte_always_inline int
choose_tos(const struct burst *burst, const struct packet *packet, const struct session *session)
{
	struct cos cos = cos_load((const uint8_t *)&packet->cos + TLV_HEADER_LEN);
	uint8_t dscp = packet->cos != 0 ? cos.dscp1 : tos_dscp(packet->tos);

	if (unlikely(session->mode & SESSION_MARKS_POLICED)) {
		const struct policy *policy = &burst->rules->policies[session->policy];

		if (packet->cos == 0 && policy->reply_dscp != REPLY_DSCP_AS_RECEIVED)
			dscp = policy->reply_dscp;
		if (!policy_permits_marks(policy, tos_make(dscp, cos.ec1)))
			return -1;
	}
	return tos_make(dscp, cos.ec1);
}

/* Spends from the bucket, unless the reply would have to wait. */
static __rte_always_inline bool
conforms(const struct burst *burst, struct session *session, size_t ip_length)
{
	const struct policy *policy = &burst->rules->policies[session->policy];
	int64_t cost = price_cost(policy->price, ip_length);

	return bucket_spend(&session->bucket, burst->worker->arrival.now_ns, cost,
			    cost * policy->burst, 0) == 0;
}

static __rte_always_inline void
observe(struct session_ref session, uint32_t sequence, uint8_t tos, size_t length)
{
	struct session *hot = session.hot;

	if (likely(sequence == hot->expected))
		hot->expected = sequence + 1;
	else if (sequence + 1 == hot->expected)
		session_note_duplicate(session.extra);
	else
		session_note_disorder(session, sequence);
	session_count(session, length);
	if (unlikely(tos != hot->last_tos || tos_ecn(tos) == ECN_CE))
		session_note_tos(session, tos);
}

/* For a path that sends its replies itself: counts one, and returns its Sequence Number. */
static __rte_always_inline uint32_t
number_reply(struct session *session, uint32_t request_sequence)
{
	const uint32_t sent_before = session->replies++;

	return session->mode & SESSION_STATELESS ? request_sequence : sent_before;
}

static __rte_always_inline void
swap_bytes(uint8_t *first, size_t length)
{
	uint8_t a[sizeof(struct ip_addr)], b[sizeof(struct ip_addr)];

	memcpy(a, first, length);
	memcpy(b, first + length, length);
	memcpy(first, b, length);
	memcpy(first + length, a, length);
}

static __rte_always_inline void
rewrite_headers(const struct packet *packet, uint8_t tos, bool v6)
{
	uint8_t *ip = packet->ip;
	uint32_t ports = packet->key.ports;
	uint64_t addresses = packet->key.addresses;

	swap_bytes(packet->frame, MAC_LEN);
	store32(packet->udp, ports << 16 | ports >> 16);
	if (v6) {
		store_be16(ip, 6 << 12 | tos << 4 | (ip[1] & 0xf));
		ip[IPV6_HOP_LIMIT] = UINT8_MAX;
		swap_bytes(ip + IPV6_SRC, sizeof(struct ip_addr));
		return;
	}

	const uint16_t ttl_and_protocol = htobe16(UINT8_MAX << 8 | IPPROTO_UDP);
	uint64_t first =
		(load64(ip) & ~htobe64(UINT64_C(0xff) << 48)) | htobe64((uint64_t)tos << 48);

	store64(ip, first);
	store16(ip + IPV4_TTL, ttl_and_protocol);
	store16(ip + IPV4_CHECKSUM,
		~checksum_fold(checksum_add(checksum_add(first, addresses), ttl_and_protocol)));
	store64(ip + IPV4_SRC, addresses << 32 | addresses >> 32);
}

/* Returns the sum of the payload, less the Sequence Number and T3. */
static __rte_always_inline uint64_t
rewrite_payload(const struct burst *burst, const struct packet *packet,
		enum timestamp_format format)
{
	uint8_t *payload = packet->payload;
	uint32_t sequence = load32(payload + STAMP_SEQUENCE);
	uint64_t t1 = load64(payload + STAMP_TIMESTAMP), t2 = burst->t2[format];
	uint32_t their_estimate = load32(payload + STAMP_ERROR_ESTIMATE) & htobe32(0xffff0000);
	uint32_t last = htobe32((uint32_t)packet->ttl << 24);

	if (packet->kind == LISTENER_TWAMP_LIGHT)
		last |= last_base_word(packet) & htobe32(0xffffff);
	else if (packet->kind == LISTENER_TWAMP_LIGHT_DSCP_ECN)
		last |= htobe32(packet->tos << 16);
	store16(payload + STAMP_ERROR_ESTIMATE, burst->error_estimate[format]);
	store16(payload + STAMP_SSID, packet->key.ssid);
	store64(payload + STAMP_RECEIVE_TIMESTAMP, t2);
	store32(payload + STAMP_SENDER_SEQUENCE, sequence);
	store64(payload + STAMP_SENDER_TIMESTAMP, t1);
	store32(payload + STAMP_SENDER_ERROR_ESTIMATE, their_estimate);
	if (packet->kind == LISTENER_TWAMP_LIGHT)
		payload[STAMP_SENDER_TTL] = packet->ttl;
	else
		store32(payload + STAMP_SENDER_TTL, last);

	uint64_t sum = (uint64_t)burst->error_estimate[format] + packet->key.ssid + sequence +
		       their_estimate + last;

	if (packet->cos != 0) {
		struct cos cos = cos_load((const uint8_t *)&packet->cos + TLV_HEADER_LEN);
		uint8_t tlv[COS_TLV_LEN];

		cos.dscp2 = tos_dscp(packet->tos);
		cos.ec2 = tos_ecn(packet->tos);
		cos.rpd = COS_RPD_USED;
		cos.rpe = COS_RPE_USED;
		store_be32(tlv, COS_TLV_HEADER);
		cos_store(tlv + TLV_HEADER_LEN, cos);
		memcpy(payload + STAMP_BASE_LEN, tlv, sizeof(tlv));
		sum += (uint64_t)load32(tlv) + load32(tlv + TLV_HEADER_LEN);
	}
	if (packet->padding != NULL) {
		packet->padding[0] = 0;
		sum += htobe16(TLV_EXTRA_PADDING);
	}
	return checksum_add(checksum_add(checksum_add(sum, t1), t2), packet->kept_sum);
}

static __rte_always_inline bool
is_reflection(const struct burst *burst, const uint8_t *sender_timestamp)
{
	return reflect_is_own_timestamp(load_be32(sender_timestamp), burst->seconds[TIMESTAMP_NTP],
					burst->seconds[TIMESTAMP_PTP]);
}

static __rte_always_inline enum timestamp_format
choose_format(const struct session *session, const uint8_t *error_estimate)
{
	if (unlikely(session->mode & (SESSION_FORCE_NTP | SESSION_FORCE_PTP)))
		return session->mode & SESSION_FORCE_PTP ? TIMESTAMP_PTP : TIMESTAMP_NTP;
	return error_estimate_format(load_be16(error_estimate));
}

/* The point of no return, unless it fails: counts the packet and turns its headers round. */
static __rte_always_inline bool
accept_packet(struct burst *burst, const struct packet *packet, struct session_ref session, bool v6)
{
	int tos = choose_tos(burst, packet, session.hot);

	if (unlikely(tos < 0 || (session.hot->mode & SESSION_RATE_LIMITED &&
				 !conforms(burst, session.hot,
					   packet->payload - packet->ip + packet->length))))
		return false;
	observe(session, load_be32(packet->payload + STAMP_SEQUENCE), packet->tos, packet->length);
	burst->ecn_tally += UINT64_C(1) << tos_ecn(packet->tos) * ECN_TALLY_BITS;
	rewrite_headers(packet, tos, v6);
	return true;
}

/* What the UDP checksum covers before the payload, in both directions, less its own field. */
static __rte_always_inline uint64_t
headers_sum(const struct packet *packet)
{
	return checksum_add(packet->pseudo_sum,
			    (uint64_t)packet->key.ports + load16(packet->udp + UDP_LENGTH));
}

static __rte_always_inline bool
reflect_shape(struct burst *burst, struct rte_mbuf *mbuf, uint8_t *frame, bool tagged, bool v6)
{
	struct packet packet;

	read_key(burst, &packet, frame, tagged, v6);
	if (unlikely(!read_headers(burst, &packet, mbuf, v6) ||
		     (packet.key.ssid != 0 && !bytes_are_zero(packet.payload + 16, 28))))
		return false;

	struct session_ref session = session_table_find(&burst->worker->sessions, &packet.key);

	if (unlikely(session.hot == NULL || session.hot->generation != burst->generation ||
		     session.hot->mode & (SESSION_PLAIN_ONLY | SESSION_AUTHENTICATED) ||
		     !read_payload(burst, &packet, mbuf, v6) ||
		     is_reflection(burst, packet.payload + STAMP_SENDER_TIMESTAMP) ||
		     !accept_packet(burst, &packet, session, v6)))
		return false;

	const enum timestamp_format format =
		choose_format(session.hot, packet.payload + STAMP_ERROR_ESTIMATE);
	struct outbox *outbox = &burst->worker->outbox;
	const unsigned int at = outbox->count++;

	outbox->mbufs[at] = mbuf;
	outbox->outgoing[at] = (struct outgoing){
		.session = session.hot,
		.payload = packet.payload,
		.sum = checksum_add(headers_sum(&packet), rewrite_payload(burst, &packet, format)),
		.flags = (format == TIMESTAMP_PTP ? DEPART_PTP : 0) |
			 (session.hot->mode & SESSION_STATELESS ? DEPART_STATELESS : 0),
	};
	return true;
}

/** Takes the burst's packets from `first` up to `end`, by this path or the plain one. */
static PATH_ENTRY void
reflect_each(struct burst *burst, const struct lane *lane, struct rte_mbuf **mbufs,
	     unsigned int first, unsigned int end)
{
	struct worker *worker = burst->worker;

	for (unsigned int i = first; i < end; i++) {
		uint8_t *frame = rte_pktmbuf_mtod(mbufs[i], uint8_t *);

		if (unlikely(worker->stamped_each))
			burst_set_time(burst, worker->received_ns[i]);
		if (unlikely(!BY_SHAPE(frame, reflect_shape, burst, mbufs[i], frame)))
			plain_path_receive(worker, lane, mbufs[i], i);
	}
}
