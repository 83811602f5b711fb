/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Runs of authenticated base packets, verified and signed sixteen at a time. Headers may differ and
 * are taken one by one. Payloads are turned into a column for each word, which is what the HMAC
 * needs; the checksums and the replies come from the same columns.
 */
#pragma once

#include "dataplane/fast/hmac_lanes.h"
#include "dataplane/fast/one.h"

/* Sixteen lanes cost as much as this many packets on the plain path. */
#define LEAST_AUTHENTICATED_RUN 4

#define AUTHENTICATED_WORDS (STAMP_AUTH_BASE_LEN / 4)
#define WORD_OF(field) (stamp_layout(true)->field / 4)

/** Words are in host order. Lanes past the run's end repeat the first packet's payload and key. */
struct run {
	lanes pads[LANES];
	lanes request[2 * LANES];
	lanes headers_sum;
	lanes checksum; /* the request's field */
	lanes ttl;
	lanes reply_sequence;
	struct packet packets[LANES];
	struct session_ref sessions[LANES];
	const uint8_t *payloads[LANES];
	const struct hmac_key *keys[LANES];
	uint32_t hashes[LANES];
	lane_mask unsummed; /* there is no UDP checksum to verify */
	lane_mask ptp;
};

static __rte_always_inline bool
read_authenticated(const struct burst *burst, struct rte_mbuf *mbuf, struct run *run, size_t at,
		   bool tagged, bool v6)
{
	const struct stamp_layout *layout = stamp_layout(true);
	const struct session_table *table = &burst->worker->sessions;
	struct packet *packet = &run->packets[at];

	read_key(burst, packet, rte_pktmbuf_mtod(mbuf, uint8_t *), tagged, v6);
	if (packet->kind != LISTENER_STAMP || !read_headers(burst, packet, mbuf, v6) ||
	    packet->length != STAMP_AUTH_BASE_LEN ||
	    is_reflection(burst, packet->payload + layout->sender_timestamp))
		return false;
	packet->key.link = session_link_as(packet->key.link, SESSION_KIND_AUTHENTICATED);
	packet->key.ssid = load16(packet->payload + layout->ssid);
	run->hashes[at] = session_hash(table, &packet->key);
	rte_prefetch0(session_home(table, run->hashes[at]));

	const uint16_t field = load_be16(packet->udp + UDP_CHECKSUM);

	packet->cos = 0;
	run->payloads[at] = packet->payload;
	run->headers_sum[at] = be16toh(checksum_fold(headers_sum(packet)));
	run->checksum[at] = field;
	run->ttl[at] = packet->ttl;
	run->unsummed |= (field == 0 || checksum_is_partial(burst, packet)) << at;
	return !v6 || field != 0;
}

static __rte_always_inline bool
find_authenticated(const struct burst *burst, struct run *run, size_t at)
{
	const struct packet *packet = &run->packets[at];

	run->sessions[at] =
		session_table_search(&burst->worker->sessions, &packet->key, run->hashes[at],
				     packet->key.link & SESSION_LINK_V6);

	const struct session *session = run->sessions[at].hot;

	if (session == NULL || session->generation != burst->generation ||
	    (session->mode & (SESSION_AUTHENTICATED | SESSION_PLAIN_ONLY)) != SESSION_AUTHENTICATED)
		return false;
	rte_prefetch0(run->sessions[at].extra);
	run->keys[at] = &burst->rules->policies[session->policy].auth[0]->hmac;
	run->ptp |= choose_format(session, packet->payload + stamp_layout(true)->error_estimate)
		    << at;
	return true;
}

static __rte_always_inline lanes
sum_words(lanes sum, const lanes words[AUTHENTICATED_WORDS])
{
	UNROLLED
	for (int i = 0; i < AUTHENTICATED_WORDS; i++)
		sum += lanes_halves(words[i]);
	return sum;
}

/* Returns which packets have the right checksum and HMAC. Takes constant time. */
static __rte_always_inline lane_mask
verify_run(struct run *run)
{
	lanes macs[HMAC_WORDS], difference = {0};

	hmac_lanes_keys(run->pads, run->keys);
	hmac_lanes_read(run->request, run->payloads);
	hmac_lanes(run->pads, run->request, macs);
	UNROLLED
	for (int i = 0; i < HMAC_WORDS; i++)
		difference |= macs[i] ^ run->request[SIGNED_WORDS + i];

	const lanes sum = sum_words(run->headers_sum + run->checksum, run->request);

	return lanes_equal(difference, lanes_of(0)) &
	       (run->unsummed | lanes_equal(lanes_fold(sum), lanes_of(UINT16_MAX)));
}

static __rte_always_inline bool
accept_authenticated(struct burst *burst, struct run *run, size_t at)
{
	const struct packet *packet = &run->packets[at];

	if (!accept_packet(burst, packet, run->sessions[at], packet->key.link & SESSION_LINK_V6))
		return false;
	run->reply_sequence[at] =
		number_reply(run->sessions[at].hot, load_be32(packet->payload + STAMP_SEQUENCE));
	return true;
}

static __rte_always_inline void
put_timestamp(lanes words[2], const struct arrival *arrival, int64_t steady_ns, lane_mask ptp)
{
	const uint64_t as_ptp = steady_timestamp(arrival, TIMESTAMP_PTP, steady_ns),
		       as_ntp = steady_timestamp(arrival, TIMESTAMP_NTP, steady_ns);

	words[0] = lanes_choose(ptp, lanes_of(as_ptp >> 32), lanes_of(as_ntp >> 32));
	words[1] = lanes_choose(ptp, lanes_of(as_ptp), lanes_of(as_ntp));
}

/* RFC 8762, section 4.3.2. */
static __rte_always_inline void
make_replies(const struct arrival *arrival, const struct run *run, int64_t t3_ns, lanes *reply)
{
	const lanes *request = run->request, estimate_ssid = request[WORD_OF(error_estimate)];
	const lanes estimate = lanes_choose(
		run->ptp,
		lanes_of(error_estimate_with_format(arrival->error_estimate, TIMESTAMP_PTP)),
		lanes_of(error_estimate_with_format(arrival->error_estimate, TIMESTAMP_NTP)));

	/* Not memset(), which becomes a slow string instruction. */
	UNROLLED
	for (int i = 0; i < 2 * LANES; i++)
		reply[i] = lanes_now(lanes_of(0));
	reply[0] = run->reply_sequence;
	put_timestamp(reply + WORD_OF(timestamp), arrival, t3_ns, run->ptp);
	reply[WORD_OF(error_estimate)] = estimate << 16 | (estimate_ssid & UINT16_MAX);
	put_timestamp(reply + WORD_OF(receive_timestamp), arrival, arrival->received_ns, run->ptp);
	reply[WORD_OF(sender_sequence)] = request[0];
	reply[WORD_OF(sender_timestamp)] = request[WORD_OF(timestamp)];
	reply[WORD_OF(sender_timestamp) + 1] = request[WORD_OF(timestamp) + 1];
	reply[WORD_OF(sender_error_estimate)] = estimate_ssid >> 16 << 16;
	reply[WORD_OF(sender_ttl)] = run->ttl << 24;
	hmac_lanes(run->pads, reply, reply + SIGNED_WORDS);
}

static __rte_always_inline void
send_run(struct worker *worker, const struct lane *lane, struct rte_mbuf **mbufs,
	 const struct run *run, unsigned int count)
{
	const int64_t t3_ns = worker_now(worker);
	lanes reply[2 * LANES];

	make_replies(&worker->arrival, run, t3_ns, reply);

	const lanes checksums = lanes_finish_udp(sum_words(run->headers_sum, reply));

	lanes_transpose(reply);
	lanes_transpose(reply + LANES);
	for (size_t i = 0; i < count; i++) {
		const struct packet *packet = &run->packets[i];

		store_be16(packet->udp + UDP_CHECKSUM, checksums[i]);
		_mm512_storeu_si512(packet->payload, (__m512i)lanes_swap_bytes(reply[i]));
		_mm512_mask_storeu_epi32(packet->payload + sizeof(lanes),
					 (1 << (AUTHENTICATED_WORDS - LANES)) - 1,
					 (__m512i)lanes_swap_bytes(reply[LANES + i]));
		run->sessions[i].hot->last_sent_ns = t3_ns;
	}
	for (unsigned int i = lane_send_replies(worker, lane, mbufs, count); i < count; i++)
		outbox_note_refused(worker, run->sessions[i].hot);
}

/** Answers and sends up to LANES packets from the start, and returns how many. */
static PATH_ENTRY unsigned int
reflect_authenticated(struct burst *burst, const struct lane *lane, struct rte_mbuf **mbufs,
		      unsigned int count)
{
	unsigned int read = 0, found = 0, taken = 0;
	struct run run;

	run.headers_sum = run.checksum = run.ttl = run.reply_sequence = lanes_of(0);
	run.unsummed = run.ptp = 0;
	while (read < MIN(count, LANES) &&
	       BY_SHAPE(rte_pktmbuf_mtod(mbufs[read], uint8_t *), read_authenticated, burst,
			mbufs[read], &run, read))
		read++;
	while (found < read && find_authenticated(burst, &run, found))
		found++;
	if (found < LEAST_AUTHENTICATED_RUN)
		return 0;
	for (unsigned int i = found; i < LANES; i++) {
		run.payloads[i] = run.payloads[0];
		run.keys[i] = run.keys[0];
	}
	/* Earlier replies go first, so that none waits for these signatures. */
	outbox_send(burst->worker, lane);

	/* One that fails may be signed with the peer's second key, which the plain path tries. */
	const lane_mask sound = verify_run(&run);

	while (taken < found && sound >> taken & 1 && accept_authenticated(burst, &run, taken))
		taken++;
	if (taken > 0)
		send_run(burst->worker, lane, mbufs, &run, taken);
	return taken;
}
