/* SPDX-License-Identifier: BSD-3-Clause */
#include "dataplane/outbox_send.h"

#include "dataplane/fragments.h"
#include "dataplane/nic/timed.h"
#include "wire/checksum.h"

/*
 * Signing comes after T3 is written, and so delays a reply. A batch is therefore limited to as many
 * signed replies as the widest vectors sign at once.
 */
#define SIGNED_PER_BATCH 16

static void
note_wait(struct outbox *outbox, const struct wait *wait)
{
	outbox->flags[outbox->count - 1] |= DEPART_WAITED;
	outbox->waits[outbox->count - 1] = *wait;
}

void
outbox_put_waited(struct worker *worker, const struct outgoing *outgoing, const struct wait *wait)
{
	struct outbox *outbox = &worker->outbox;
	const struct timescale *present = &worker->arrival.scale;

	outbox_put(outbox, outgoing);
	note_wait(outbox, wait);
	if (likely(wait->scale.utc_offset_ns == present->utc_offset_ns &&
		   wait->scale.tai_offset == present->tai_offset))
		return;
	outbox->flags[outbox->count - 1] |= DEPART_OWN_TIMESCALE;
	outbox->unusual = true;
}

void
outbox_put_plain(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
		 const struct reply *reply, struct session *session, int64_t due_ns)
{
	struct outbox *outbox = &worker->outbox;
	const bool is_signed = reply->base_key != NULL || reply->tlv_key != NULL ||
			       (reply->twamp != NULL && twamp_test_is_sealed(reply->twamp));

	/* A reply that may need fragments is sent by itself. */
	if (unlikely(reply->fragment_mtu != 0))
		outbox_send(worker, queue);
	outbox->plain[outbox->count] = *reply;
	outbox->signed_replies |= (uint64_t)is_signed << outbox->count;
	outbox_put(outbox,
		   &(struct outgoing){
			   .mbuf = mbuf,
			   .session = session ?: &outbox->dummy_session,
			   .udp = outbox->dummy_udp,
			   .flags = DEPART_PLAIN | (reply->stateful ? 0 : DEPART_STATELESS) |
				    (reply->follow_up ? FIELD_BIT(FIELD_PREVIOUS_REPLY) : 0),
		   });
	if (due_ns != 0)
		note_wait(outbox, &(struct wait){due_ns, reply->scale});
	if (unlikely(reply->fragment_mtu != 0))
		outbox_send(worker, queue);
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

static bool
has_session(const struct outbox *outbox, size_t at)
{
	return outbox->sessions[at] != &outbox->dummy_session;
}

void
outbox_finish_plain(struct worker *worker, const struct queue *queue, size_t at,
		    const struct departure *departure)
{
	const struct reply *reply = &worker->outbox.plain[at];
	struct rte_mbuf *mbuf = worker->outbox.mbufs[at];
	uint8_t *frame = rte_pktmbuf_mtod(mbuf, uint8_t *);
	struct departure own = *departure;

	/* Flows without a session share one dummy, whose history must not show in a reply. */
	if (!has_session(&worker->outbox, at)) {
		own.number = own.previous_ns = 0;
		own.previous_method = TIMESTAMP_SW_LOCAL;
	}
	reflect_depart(reply, frame, &own);
	if (queue->port->tx_checksum_offload && !reply->steered && reply->fragment_mtu == 0)
		offload_checksum(mbuf, reply, frame);
	else
		reflect_write_checksum(reply, frame);
}

/* Returns how many replies from `first` on can be taken without exceeding SIGNED_PER_BATCH. */
static unsigned int
batch_size(const struct outbox *outbox, unsigned int first)
{
	uint64_t later = outbox->signed_replies >> first;

	for (int i = 0; i < SIGNED_PER_BATCH && later != 0; i++)
		later &= later - 1;
	return later != 0 ? (unsigned int)__builtin_ctzll(later) : outbox->count - first;
}

/* Returns how many replies the port took, and sets *drop to the reason for dropping the rest. */
static unsigned int
transmit(struct worker *worker, const struct outbox_batch *batch, bool in_pieces, enum drop *drop)
{
	struct rte_mbuf **mbufs = &worker->outbox.mbufs[batch->first];

	if (likely(!in_pieces)) {
		*drop = DROP_TX_FULL;
		return queue_transmit(batch->queue, mbufs, batch->count);
	}
	*drop = fragments_send(batch->queue, mbufs[0], worker->outbox.plain[0].fragment_mtu);
	return *drop == DROP_NONE;
}

static void
send_batch(struct worker *worker, struct outbox_batch *batch)
{
	const struct outbox *outbox = &worker->outbox;
	const struct port_time *time = port_time(batch->queue->port);
	const bool in_pieces =
		outbox->flags[0] & DEPART_PLAIN && outbox->plain[0].fragment_mtu != 0;
	enum drop drop;

	batch->t3_ns = worker_now(worker);
	if (time != NULL)
		timed_choose_departures(worker, time, batch, !in_pieces);
	(worker->fast_path ?: outbox->fallback)->depart(worker, batch);
	if (batch->timed_by_port && !in_pieces)
		timed_latch_follow_up(worker, time, batch);

	const unsigned int sent = transmit(worker, batch, in_pieces, &drop);

	if (batch->timed_by_port && !in_pieces)
		timestamps_note_sent(queue_timestamps(batch->queue), time,
				     batch->scheduled ? &outbox->t3_ns[batch->first] : NULL,
				     batch->count, sent, worker_now(worker));
	worker->counters.events[EVENT_REFLECTED] += sent;
	for (size_t at = batch->first + sent; at < batch->first + batch->count; at++) {
		worker->counters.dropped[drop]++;
		if (!has_session(outbox, at))
			continue;

		const struct session_ref session = {
			outbox->sessions[at],
			&worker->sessions.extra[outbox->sessions[at] - worker->sessions.hot]};

		session_note_drop(session.extra);
		worker_sample_drop(worker, session, drop);
	}
}

void
outbox_send(struct worker *worker, const struct queue *queue)
{
	struct outbox *outbox = &worker->outbox;

	for (unsigned int first = 0; first < outbox->count;) {
		struct outbox_batch batch = {
			.queue = queue, .first = first, .count = batch_size(outbox, first)};

		send_batch(worker, &batch);
		first += batch.count;
	}
	outbox->count = 0;
	outbox->unusual = false;
	outbox->signed_replies = 0;
}
