/* SPDX-License-Identifier: BSD-3-Clause */
/* Runs of authenticated base packets, verified and signed sixteen at a time. */
#pragma once

#include "dataplane/fast/hmac_lanes.h"
#include "dataplane/fast/one.h"

/* Sixteen lanes cost as much as this many packets on the plain path. */
#define LEAST_AUTHENTICATED_RUN 4

struct candidate {
	struct packet packet;
	struct session_ref session;
};

static __rte_always_inline bool
read_authenticated_shape(const struct burst *burst, struct rte_mbuf *mbuf,
			 struct candidate *candidate, bool tagged, bool v6)
{
	const struct stamp_layout *layout = stamp_layout(true);
	struct packet *packet = &candidate->packet;

	read_key(burst, packet, rte_pktmbuf_mtod(mbuf, uint8_t *), tagged, v6);
	if (packet->kind != LISTENER_STAMP || !read_headers(burst, packet, mbuf, v6) ||
	    packet->length != STAMP_AUTH_BASE_LEN)
		return false;
	packet->key.link = session_link_as(packet->key.link, SESSION_KIND_AUTHENTICATED);
	packet->key.ssid = load16(packet->payload + layout->ssid);
	candidate->session = session_table_find(&burst->worker->sessions, &packet->key);

	const struct session *session = candidate->session.hot;

	return session != NULL && session->generation == burst->generation &&
	       (session->mode & (SESSION_AUTHENTICATED | SESSION_PLAIN_ONLY)) ==
		       SESSION_AUTHENTICATED &&
	       udp_checksum_holds(
		       burst, packet,
		       checksum_add(packet->pseudo_sum,
				    sum_bytes(packet->udp, UDP_HEADER_LEN + STAMP_AUTH_BASE_LEN)),
		       v6) &&
	       !is_reflection(burst, packet->payload + layout->sender_timestamp);
}

static bool
read_authenticated(const struct burst *burst, struct rte_mbuf *mbuf, struct candidate *candidate)
{
	return BY_SHAPE(rte_pktmbuf_mtod(mbuf, uint8_t *), read_authenticated_shape, burst, mbuf,
			candidate);
}

/* Unused lanes repeat the first, so that every lane has something to read. */
static void
load_keys(const struct rules *rules, struct session *const *sessions, unsigned int count,
	  lanes *pads)
{
	const struct hmac_key *keys[LANES];

	for (unsigned int i = 0; i < LANES; i++)
		keys[i] = &rules->policies[sessions[i < count ? i : 0]->policy].auth[0]->hmac;
	hmac_lanes_keys(pads, keys);
}

static void
depart_authenticated(struct worker *worker, int64_t t3_ns)
{
	const struct stamp_layout *layout = stamp_layout(true);
	const struct outbox *outbox = &worker->outbox;
	uint64_t t3[TIMESTAMP_FORMATS], sums[LANES];
	struct session *sessions[LANES];
	lanes pads[LANES], macs[HMAC_WORDS];
	uint8_t *payloads[LANES];

	for (int format = 0; format < TIMESTAMP_FORMATS; format++)
		t3[format] = htobe64(steady_timestamp(&worker->arrival, format, t3_ns));
	for (unsigned int i = 0; i < LANES; i++) {
		const struct outgoing *out = &outbox->outgoing[i < outbox->count ? i : 0];

		sessions[i] = out->session;
		payloads[i] = out->payload;
		if (i >= outbox->count)
			continue;
		if (!(out->flags & DEPART_STATELESS))
			store_be32(out->payload + STAMP_SEQUENCE, out->session->replies);
		out->session->replies++;
		out->session->last_sent_ns = t3_ns;
		store64(out->payload + layout->timestamp, t3[out->flags & DEPART_PTP]);
		sums[i] = checksum_add(checksum_add(out->sum, t3[out->flags & DEPART_PTP]),
				       load32(out->payload + STAMP_SEQUENCE));
	}
	load_keys(worker->rules, sessions, outbox->count, pads);
	hmac_lanes(pads, payloads, macs);
	for (unsigned int i = 0; i < outbox->count; i++) {
		for (size_t word = 0; word < HMAC_WORDS; word++) {
			store_be32(payloads[i] + STAMP_AUTH_HMAC + 4 * word, macs[word][i]);
			sums[i] = checksum_add(sums[i], htobe32(macs[word][i]));
		}
		store16(payloads[i] - UDP_HEADER_LEN + UDP_CHECKSUM, checksum_finish_udp(sums[i]));
	}
}

/* Returns the sum of the payload, less the Sequence Number, T3 and the HMAC. */
static __rte_always_inline uint64_t
rewrite_authenticated(const struct burst *burst, const struct packet *packet,
		      enum timestamp_format format)
{
	const struct stamp_layout *layout = stamp_layout(true);
	uint8_t *payload = packet->payload;
	uint32_t sequence = load32(payload + STAMP_SEQUENCE);
	uint64_t t1 = load64(payload + layout->timestamp);
	uint16_t their_estimate = load16(payload + layout->error_estimate);
	uint64_t sum = (uint64_t)sequence + their_estimate + burst->error_estimate[format] +
		       packet->key.ssid + htobe16(packet->ttl << 8);

	memset(payload + sizeof(sequence), 0, STAMP_AUTH_HMAC - sizeof(sequence));
	store16(payload + layout->error_estimate, burst->error_estimate[format]);
	store16(payload + layout->ssid, packet->key.ssid);
	store64(payload + layout->receive_timestamp, burst->t2[format]);
	store32(payload + layout->sender_sequence, sequence);
	store64(payload + layout->sender_timestamp, t1);
	store16(payload + layout->sender_error_estimate, their_estimate);
	payload[layout->sender_ttl] = packet->ttl;
	return checksum_add(checksum_add(sum, t1), burst->t2[format]);
}

static __rte_always_inline bool
answer_authenticated(struct burst *burst, struct rte_mbuf *mbuf, struct candidate *candidate)
{
	struct packet *packet = &candidate->packet;
	enum timestamp_format format = choose_format(
		candidate->session.hot, packet->payload + stamp_layout(true)->error_estimate);

	packet->cos = 0;

	struct outgoing *out = accept_packet(burst, mbuf, packet, candidate->session, format,
					     packet->key.link & SESSION_LINK_V6);

	if (out != NULL)
		out->sum = checksum_add(out->sum, rewrite_authenticated(burst, packet, format));
	return out != NULL;
}

/** Answers and sends up to LANES packets from the start, and returns how many. */
static __rte_noinline unsigned int
reflect_authenticated(struct burst *burst, const struct lane *lane, struct rte_mbuf **mbufs,
		      unsigned int count)
{
	struct worker *worker = burst->worker;
	struct candidate candidates[LANES];
	struct session *sessions[LANES];
	lanes pads[LANES], macs[HMAC_WORDS];
	uint8_t *payloads[LANES];
	unsigned int found = 0, taken = 0;

	while (found < MIN(count, LANES) &&
	       read_authenticated(burst, mbufs[found], &candidates[found]))
		found++;
	if (found < LEAST_AUTHENTICATED_RUN)
		return 0;
	for (unsigned int i = 0; i < LANES; i++) {
		sessions[i] = candidates[i < found ? i : 0].session.hot;
		payloads[i] = candidates[i < found ? i : 0].packet.payload;
	}
	/* These leave by themselves, so that no other reply waits for their signatures. */
	outbox_send(worker, lane);
	load_keys(burst->rules, sessions, found, pads);

	/* One that fails may be signed with the peer's second key, which the plain path tries. */
	__mmask16 authentic = hmac_lanes(pads, payloads, macs);

	while (taken < found && authentic >> taken & 1 &&
	       answer_authenticated(burst, mbufs[taken], &candidates[taken]))
		taken++;
	if (taken > 0) {
		worker->outbox.depart = depart_authenticated;
		outbox_send(worker, lane);
	}
	return taken;
}
