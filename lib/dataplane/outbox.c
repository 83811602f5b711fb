/* SPDX-License-Identifier: BSD-3-Clause */
/* The last step of every reply: Sequence Number, T3, checksum, and the transmit queue. */
#include "dataplane/fragments.h"
#include "dataplane/nic/timed.h"
#include "wire/checksum.h"

/* Enough for a driver to reclaim its descriptors; few enough that T3 stays true. */
#define TX_ATTEMPTS 4

unsigned int
lane_transmit(const struct lane *lane, struct rte_mbuf **mbufs, unsigned int count)
{
	unsigned int sent = 0;

	for (int attempt = 0; attempt < TX_ATTEMPTS && sent < count; attempt++)
		sent += rte_eth_tx_burst(lane->port->id, lane->queue, mbufs + sent, count - sent);
	if (sent < count)
		rte_pktmbuf_free_bulk(mbufs + sent, count - sent);
	return sent;
}

/* The answer to a reassembled packet goes at once, after those before it. */
static void
send_in_fragments(struct worker *worker, const struct lane *lane, struct rte_mbuf *mbuf,
		  const struct reply *reply, struct session_ref session)
{
	uint8_t *frame = rte_pktmbuf_mtod(mbuf, uint8_t *);

	outbox_send(worker, lane);
	reflect_depart(reply, frame, session, timed_software_departure(worker, lane));
	reflect_write_checksum(reply, frame);

	enum drop drop = fragments_send(worker, lane, mbuf);

	*(drop == DROP_NONE ? &worker->counters.reflected : &worker->counters.dropped[drop]) += 1;
	if (drop != DROP_NONE && session.hot != NULL)
		session_note_drop(session.extra);
}

void
outbox_add(struct worker *worker, const struct lane *lane, struct rte_mbuf *mbuf,
	   const struct reply *reply, struct session_ref session)
{
	struct outbox *outbox = &worker->outbox;

	if (unlikely(reply->reassembled)) {
		send_in_fragments(worker, lane, mbuf, reply, session);
		return;
	}

	unsigned int at = outbox->count++;

	outbox->mbufs[at] = mbuf;
	outbox->outgoing[at] = (struct outgoing){.session = session.hot, .flags = DEPART_PLAIN};
	outbox->replies[at] = *reply;
}

static void
offload_checksum(struct rte_mbuf *mbuf, const struct reply *reply, uint8_t *frame)
{
	uint8_t *udp = frame + reply->payload_offset - UDP_HEADER_LEN;

	mbuf->l2_len = reply->l3_offset;
	mbuf->l3_len = udp - frame - reply->l3_offset;
	mbuf->l4_len = UDP_HEADER_LEN;
	mbuf->ol_flags |=
		RTE_MBUF_F_TX_UDP_CKSUM |
		(mbuf->l3_len == IPV4_HEADER_LEN ? RTE_MBUF_F_TX_IPV4 : RTE_MBUF_F_TX_IPV6);
	store16(udp + UDP_CHECKSUM, checksum_fold(reply->pseudo_header_sum));
}

static __rte_noinline void
depart_plain(struct worker *worker, unsigned int at, int64_t t3_ns)
{
	const struct session_table *table = &worker->sessions;
	const struct reply *reply = &worker->outbox.replies[at];
	const struct session *session = worker->outbox.outgoing[at].session;
	struct rte_mbuf *mbuf = worker->outbox.mbufs[at];
	uint8_t *frame = rte_pktmbuf_mtod(mbuf, uint8_t *);

	reflect_depart(reply, frame,
		       session != NULL ? session_at(table, session - table->hot)
				       : (struct session_ref){0},
		       t3_ns);
	if (worker->outbox.lane->port->tx_checksum_offload && !reply->steered)
		offload_checksum(mbuf, reply, frame);
	else
		reflect_write_checksum(reply, frame);
}

void
outbox_depart(struct worker *worker, unsigned int first, unsigned int count, int64_t t3_ns)
{
	const struct outbox *outbox = &worker->outbox;
	const uint64_t t3[TIMESTAMP_FORMATS] = {
		htobe64(steady_timestamp(&worker->arrival, TIMESTAMP_NTP, t3_ns)),
		htobe64(steady_timestamp(&worker->arrival, TIMESTAMP_PTP, t3_ns)),
	};

	for (unsigned int i = first; i < first + count; i++) {
		const struct outgoing out = outbox->outgoing[i];

		if (unlikely(out.flags & DEPART_PLAIN)) {
			depart_plain(worker, i, t3_ns);
			continue;
		}

		uint32_t sequence = htobe32(out.session->replies++);
		uint64_t timestamp = t3[out.flags & DEPART_PTP];

		if (unlikely(out.flags & DEPART_STATELESS))
			sequence = load32(out.payload + STAMP_SEQUENCE);
		out.session->last_sent_ns = t3_ns;
		store32(out.payload + STAMP_SEQUENCE, sequence);
		store64(out.payload + STAMP_TIMESTAMP, timestamp);
		store16(out.payload - UDP_HEADER_LEN + UDP_CHECKSUM,
			checksum_finish_udp(
				checksum_add(checksum_add(out.sum, timestamp), sequence)));
	}
}

void
outbox_note_refused(struct worker *worker, const struct session *session)
{
	worker->counters.dropped[DROP_TX_FULL]++;
	if (session != NULL)
		session_note_drop(&worker->sessions.extra[session - worker->sessions.hot]);
}

static void
send_now(struct worker *worker, const struct lane *lane)
{
	struct outbox *outbox = &worker->outbox;
	const unsigned int count = outbox->count;

	outbox->lane = lane;
	outbox_depart(worker, 0, count, worker_now(worker));
	for (unsigned int i = lane_send_replies(worker, lane, outbox->mbufs, count); i < count; i++)
		outbox_note_refused(worker, outbox->outgoing[i].session);
}

void
outbox_send(struct worker *worker, const struct lane *lane)
{
	const struct port_time *time = port_time(lane->port);

	if (unlikely(time != NULL))
		timed_send(worker, lane, time);
	else if (worker->outbox.count > 0)
		send_now(worker, lane);
	worker->outbox.count = 0;
}
