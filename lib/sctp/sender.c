/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/sender.h"

#include <errno.h>

#include "sctp/ecn.h"
#include "sctp/receiver.h"

/* RFC 9260 section 7.2.4. */
#define MISSES_FOR_RETRANSMIT 3

#define FOR_EACH_SENT(tsn, sender)                                                                 \
	for (uint32_t tsn = (sender)->acked_tsn + 1; !serial_after(tsn, (sender)->sent_tsn);       \
	     (tsn)++)

/* Octets that are believed to be in the network. */
struct flight {
	uint32_t to[SCTP_MAX_DESTINATIONS];
	uint32_t total;
};

/* What one SACK acknowledges for the first time. */
struct progress {
	struct flight acked;
	uint32_t highest_tsn; /* each gap below this TSN counts one more miss */
	bool restart_t3[SCTP_MAX_DESTINATIONS];
};

static void
flight_add(struct flight *flight, const struct sctp_slot *slot)
{
	uint32_t size = SCTP_ITEM_HEADER_LEN + SCTP_DATA_FIELDS_LEN + slot->message.length;

	flight->to[slot->destination] += size;
	flight->total += size;
}

static struct flight
measure_flight(struct sctp_sender *sender)
{
	struct flight flight = {0};

	FOR_EACH_SENT(tsn, sender)
	{
		const struct sctp_slot *slot = sender_slot(sender, tsn);

		if (!slot->acked && !slot->lost)
			flight_add(&flight, slot);
	}
	return flight;
}

int
sctp_sender_queue(struct sctp_sender *sender, struct sctp_message message)
{
	if (sender->queued_tsn - sender->acked_tsn == SCTP_SEND_SLOTS)
		return -ENOBUFS;
	*sender_slot(sender, ++sender->queued_tsn) = (struct sctp_slot){.message = message};
	return 0;
}

static void
send_data(struct sctp_assoc *assoc, uint32_t tsn, uint8_t ecn, int64_t now_ns)
{
	struct sctp_sender *sender = &assoc->sender;
	struct sctp_slot *slot = sender_slot(sender, tsn);
	struct sctp_destination *to = &assoc->destinations[sender->primary];
	uint8_t flags = FLAG_WHOLE_MESSAGE | FLAG_UNORDERED;
	struct sctp_builder builder;

	/* Ask for an immediate SACK if no second packet may follow soon to trigger one. */
	if (tsn == sender->queued_tsn || slot->retransmitted || slot->window_probe || to->timed_out)
		flags |= FLAG_IMMEDIATE;
	assoc_start_packet(assoc, &builder);
	/* While an ECN Echo is pending, it goes with DATA too (ECN draft section 5.3). */
	if (assoc->ecn.echo.pending)
		sctp_receiver_build_sack(assoc, &builder, sender->primary);
	uint8_t *value = sctp_build_item(&builder, chunk_head(CHUNK_DATA, flags), NULL,
					 SCTP_DATA_FIELDS_LEN + slot->message.length);

	store_be32(value, tsn);
	assoc->stats.packets_sent[ecn]++;
	assoc->owner->compose(assoc, &slot->message, tos_make(to->path.dscp, ecn),
			      slot->retransmitted, value + SCTP_DATA_FIELDS_LEN);
	sctp_owner_send(assoc->owner, &builder, &to->path, ecn);
	slot->destination = sender->primary;
	/* Only an idle path needs a heartbeat (section 8.3). */
	assoc->control_ns = now_ns + SCTP_HEARTBEAT_NS;
	if (to->t3_ns == SCTP_NEVER || tsn == sender->acked_tsn + 1)
		to->t3_ns = now_ns + to->rto_ns;
}

static void
send_again(struct sctp_assoc *assoc, uint32_t tsn, int64_t now_ns)
{
	struct sctp_sender *sender = &assoc->sender;
	struct sctp_slot *slot = sender_slot(sender, tsn);

	slot->lost = false;
	slot->retransmitted = true;
	slot->misses = 0;
	/* A retransmission makes the timed round trip ambiguous (section 6.3.1, rule C5). */
	if (!serial_after(tsn, sender->timed_tsn))
		sender->timed_ns = SCTP_NEVER;
	sender->fast_retransmit_due = false;
	assoc->stats.retransmissions++;
	/* A retransmission is Not-ECT (ECN draft sections 5.5 and 5.6). */
	send_data(assoc, tsn, ECN_NOT_ECT, now_ns);
}

static void
send_next(struct sctp_assoc *assoc, int64_t now_ns)
{
	struct sctp_sender *sender = &assoc->sender;
	struct sctp_slot *slot = sender_slot(sender, ++sender->sent_tsn);

	slot->first_destination = sender->primary;
	slot->sent_ecn = sctp_ecn_codepoint(assoc, slot->message.ecn, sender->primary);
	if (sender->timed_ns == SCTP_NEVER) {
		sender->timed_tsn = sender->sent_tsn;
		sender->timed_ns = now_ns;
	}
	send_data(assoc, sender->sent_tsn, slot->sent_ecn, now_ns);
}

void
sctp_sender_transmit(struct sctp_assoc *assoc, int64_t now_ns)
{
	struct sctp_sender *sender = &assoc->sender;
	const struct sctp_destination *to = &assoc->destinations[sender->primary];
	struct flight flight = measure_flight(sender);
	const uint32_t *in_flight = &flight.to[sender->primary];
	unsigned int burst = to->timed_out ? *in_flight == 0 : SCTP_MAX_BURST;

	FOR_EACH_SENT(tsn, sender)
	{
		struct sctp_slot *slot = sender_slot(sender, tsn);
		bool fits = *in_flight + slot->message.length <= to->cwnd;

		if (!slot->lost)
			continue;
		if (burst == 0 || (!fits && !sender->fast_retransmit_due))
			return;
		send_again(assoc, tsn, now_ns);
		flight_add(&flight, slot);
		burst--;
	}
	for (; burst > 0 && sender->sent_tsn != sender->queued_tsn && *in_flight < to->cwnd;
	     burst--) {
		struct sctp_slot *slot = sender_slot(sender, sender->sent_tsn + 1);

		/* Section 6.1, rule A: one chunk may probe a closed window. */
		slot->window_probe = flight.total + slot->message.length > sender->peer_window;
		if (slot->window_probe && flight.total > 0)
			return;
		send_next(assoc, now_ns);
		flight_add(&flight, slot);
	}
}

static void
acknowledge(struct sctp_assoc *assoc, uint32_t tsn, struct progress *progress, int64_t now_ns)
{
	struct sctp_sender *sender = &assoc->sender;
	struct sctp_slot *slot = sender_slot(sender, tsn);

	slot->acked = true;
	slot->lost = false;
	if (slot->counted)
		return;
	slot->counted = true;
	flight_add(&progress->acked, slot);
	progress->highest_tsn = tsn;
	/* The peer may drop a window probe, so its loss says nothing about the path. */
	if (!slot->retransmitted)
		sender->acked_first_try[slot->sent_ecn]++;
	else if (!slot->window_probe)
		sender->acked_after_retry[slot->sent_ecn]++;
	if (tsn == sender->timed_tsn && sender->timed_ns != SCTP_NEVER) {
		sender->rtt_ns = now_ns - sender->timed_ns;
		sender->rtt_samples++;
		sender->timed_ns = SCTP_NEVER;
		sctp_destination_measure(&assoc->destinations[slot->destination], sender->rtt_ns);
	}
}

/* Return the gap blocks as a bit map, in which bit N is the Cumulative TSN Ack plus N + 1. */
static uint64_t
read_gap_blocks(const struct sctp_item *sack)
{
	const uint8_t *block = sack->value + SCTP_SACK_FIELDS_LEN;
	uint64_t acked = 0;

	_Static_assert(SCTP_SEND_SLOTS == 64, "one bit a slot");
	for (unsigned int left = load_be16(sack->value + 8); left > 0; left--, block += 4) {
		unsigned int start = load_be16(block);
		unsigned int end = MIN(load_be16(block + 2), SCTP_SEND_SLOTS);

		/* The TSN after the cumulative one is missing, whatever a block says. */
		if (start >= 1 && start <= end)
			acked |=
				UINT64_MAX >> (64 - end) & UINT64_MAX << (start - 1) & ~UINT64_C(1);
	}
	return acked;
}

static void
take_gap_blocks(struct sctp_assoc *assoc, const struct sctp_item *sack, struct progress *progress,
		int64_t now_ns)
{
	struct sctp_sender *sender = &assoc->sender;
	uint64_t acked = read_gap_blocks(sack);

	/* Section 7.2.4: in Fast Recovery, a SACK that advances counts against every gap. */
	bool all_gaps_count = sender->in_recovery && progress->acked.total > 0;

	FOR_EACH_SENT(tsn, sender)
	{
		if (acked & 1)
			acknowledge(assoc, tsn, progress, now_ns);
		else
			sender_slot(sender, tsn)->acked = false;
		if (acked & 1 && all_gaps_count)
			progress->highest_tsn = tsn;
		acked >>= 1;
	}
}

/* Count a miss for each gap below highest_tsn, and start a fast retransmit at the third (7.2.4). */
static void
count_misses(struct sctp_assoc *assoc, uint32_t highest_tsn)
{
	struct sctp_sender *sender = &assoc->sender;

	for (uint32_t tsn = sender->acked_tsn + 1; serial_after(highest_tsn, tsn); tsn++) {
		struct sctp_slot *slot = sender_slot(sender, tsn);

		if (slot->acked || slot->lost || slot->fast_retransmitted ||
		    ++slot->misses < MISSES_FOR_RETRANSMIT)
			continue;
		slot->lost = slot->fast_retransmitted = true;
		if (sender->in_recovery)
			continue;
		sctp_destination_reduce(&assoc->destinations[slot->destination], tsn,
					sender->sent_tsn);
		sender->in_recovery = sender->fast_retransmit_due = true;
		sender->recovery_tsn = sender->sent_tsn;
	}
}

static void
update_destinations(struct sctp_assoc *assoc, const struct sctp_arrival *arrival,
		    const struct progress *progress, const struct flight *before)
{
	struct flight after = measure_flight(&assoc->sender);

	for (unsigned int i = 0; i < assoc->destination_count; i++) {
		struct sctp_destination *to = &assoc->destinations[i];

		/* ECN draft section 5.2: only a SACK without an ECN Echo opens the window. */
		if (!arrival->has_echo && !assoc->sender.in_recovery)
			sctp_destination_grow(to, progress->acked.to[i], before->to[i]);
		if (progress->acked.total > 0)
			to->timed_out = false;
		if (sctp_assoc_all_acked(assoc))
			to->partial_bytes_acked = 0;
		/* Section 6.3.2. */
		if (after.to[i] == 0)
			to->t3_ns = SCTP_NEVER;
		else if (progress->restart_t3[i] || to->t3_ns == SCTP_NEVER)
			to->t3_ns = arrival->now_ns + to->rto_ns;
		/*
		 * Keep ecn_echo_tsn up with the acknowledgements. Otherwise it would compare as a
		 * future TSN after 2^31 messages.
		 */
		if (serial_after(assoc->sender.acked_tsn, to->ecn_echo_tsn))
			to->ecn_echo_tsn = assoc->sender.acked_tsn;
	}
}

/* Section 6.2.1. */
bool
sctp_sender_take_ack(struct sctp_assoc *assoc, const struct sctp_arrival *arrival,
		     const struct sctp_item *chunk)
{
	struct sctp_sender *sender = &assoc->sender;
	uint32_t cumulative = load_be32(chunk->value);
	struct progress progress = {.highest_tsn = cumulative};

	if (serial_after(sender->acked_tsn, cumulative)) {
		assoc_count(assoc, SCTP_SACK_STALE);
		return true;
	}
	if (cumulative - sender->acked_tsn > sender->sent_tsn - sender->acked_tsn)
		return false;
	struct flight before = measure_flight(sender);

	while (sender->acked_tsn != cumulative) {
		acknowledge(assoc, ++sender->acked_tsn, &progress, arrival->now_ns);
		progress.restart_t3[sender_slot(sender, sender->acked_tsn)->destination] = true;
	}
	if (chunk_type(chunk) == CHUNK_SACK) {
		take_gap_blocks(assoc, chunk, &progress, arrival->now_ns);
		sender->peer_window = load_be32(chunk->value + 4);
		assoc->stats.duplicates_reported += load_be16(chunk->value + 10);
		if (!arrival->has_echo)
			sctp_ecn_take_sack_without_echo(assoc);
	}
	/* Section 6.1: a peer that answers window probes is alive. */
	if (progress.acked.total > 0 || sender_slot(sender, cumulative + 1)->window_probe)
		assoc->errors = 0;
	if (!serial_after(sender->recovery_tsn, cumulative))
		sender->in_recovery = false;
	update_destinations(assoc, arrival, &progress, &before);
	count_misses(assoc, progress.highest_tsn);
	return true;
}

/* Section 6.3.3. */
void
sctp_sender_expire(struct sctp_assoc *assoc, uint8_t destination)
{
	struct sctp_sender *sender = &assoc->sender;
	struct sctp_destination *to = &assoc->destinations[destination];
	bool congested = false;

	FOR_EACH_SENT(tsn, sender)
	{
		struct sctp_slot *slot = sender_slot(sender, tsn);

		if (slot->destination == destination && !slot->acked) {
			slot->lost = true;
			congested |= !slot->window_probe;
		}
	}
	if (congested)
		sctp_destination_collapse(to, sender->sent_tsn);
	sctp_destination_back_off(to);
	to->t3_ns = SCTP_NEVER;
	sender->in_recovery = false;
	/*
	 * Try the next confirmed address (section 6.4). The loop ends, as the first address is
	 * always confirmed.
	 */
	if (destination == sender->primary) {
		do
			sender->primary = (sender->primary + 1) % assoc->destination_count;
		while (!assoc->destinations[sender->primary].confirmed);
	}
}
