/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/receiver.h"

#include "sctp/ecn.h"

/* A SACK lists at most this many gaps, so that it fits in a packet together with DATA. */
#define MAX_GAP_BLOCKS 32

_Static_assert(SCTP_HEADER_LEN + 12 + 16 + 4 * (MAX_GAP_BLOCKS + SCTP_MAX_DUPLICATES) + 16 +
			       SCTP_MAX_MESSAGE <=
		       SCTP_MAX_PACKET,
	       "an ECN Echo, a SACK and a DATA chunk must fit in one packet");

static bool
was_seen(const struct sctp_receiver *receiver, uint32_t tsn)
{
	return receiver->seen[tsn % SCTP_RECEIVE_TSNS / 64] >> tsn % 64 & 1;
}

static void
toggle_seen(struct sctp_receiver *receiver, uint32_t tsn)
{
	receiver->seen[tsn % SCTP_RECEIVE_TSNS / 64] ^= UINT64_C(1) << tsn % 64;
}

static void
record(struct sctp_receiver *receiver, uint32_t tsn)
{
	toggle_seen(receiver, tsn);
	if (serial_after(tsn, receiver->highest_tsn))
		receiver->highest_tsn = tsn;
	while (was_seen(receiver, receiver->cumulative_tsn + 1))
		toggle_seen(receiver, ++receiver->cumulative_tsn);
}

/* Returns whether the TSN is new. */
static bool
admit(struct sctp_assoc *assoc, struct sctp_arrival *arrival, uint32_t tsn)
{
	struct sctp_receiver *receiver = &assoc->receiver;
	bool ahead = serial_after(tsn, receiver->cumulative_tsn);

	if (ahead && tsn - receiver->cumulative_tsn > SCTP_RECEIVE_TSNS) {
		assoc_count(assoc, SCTP_DATA_BEYOND_WINDOW);
		return false;
	}
	if (ahead && (!arrival->in_window || serial_after(arrival->lowest_tsn, tsn))) {
		arrival->in_window = true;
		arrival->lowest_tsn = tsn;
	}
	if (ahead && !was_seen(receiver, tsn))
		return true;
	if (receiver->duplicate_count < SCTP_MAX_DUPLICATES)
		receiver->duplicates[receiver->duplicate_count++] = tsn;
	assoc->stats.duplicates_received++;
	assoc_count(assoc, SCTP_DATA_DUPLICATE);
	return false;
}

bool
sctp_receiver_take_data(struct sctp_assoc *assoc, struct sctp_arrival *arrival,
			const struct sctp_item *chunk)
{
	struct sctp_receiver *receiver = &assoc->receiver;
	uint32_t tsn = load_be32(chunk->value);
	size_t length = chunk->length - SCTP_DATA_FIELDS_LEN;
	bool overtaken = serial_after(receiver->highest_tsn, tsn);

	arrival->has_data = true;
	/*
	 * Acknowledge at once if the sender asks for it, or if the TSN is out of order, fills a
	 * gap, is a duplicate or is beyond the window.
	 */
	if (chunk->head & FLAG_IMMEDIATE || tsn != receiver->cumulative_tsn + 1 || overtaken)
		arrival->sack_now = true;
	if (!admit(assoc, arrival, tsn))
		return true;
	record(receiver, tsn);
	if (load_be16(chunk->value + 4) >= receiver->streams) {
		assoc_count(assoc, SCTP_DATA_BAD_STREAM);
		return false;
	}
	assoc->stats.bytes_received += length;
	if ((chunk->head & FLAG_WHOLE_MESSAGE) == FLAG_WHOLE_MESSAGE)
		assoc->owner->deliver(assoc, chunk->value + SCTP_DATA_FIELDS_LEN, length,
				      arrival->packet->tos, overtaken);
	return true;
}

void
sctp_receiver_end_packet(struct sctp_assoc *assoc, const struct sctp_arrival *arrival)
{
	struct sctp_receiver *receiver = &assoc->receiver;
	bool marked = sctp_ecn_take_mark(assoc, arrival);

	if (!arrival->has_data)
		return;
	bool first = sctp_packet_total(assoc->stats.packets_received) == 0; /* section 5.1 */
	bool second = receiver->sack_ns != SCTP_NEVER;
	bool now = marked || first || second || arrival->sack_now ||
		   assoc->state != SCTP_STATE_ESTABLISHED;

	assoc->stats.packets_received[tos_ecn(arrival->packet->tos)]++;
	receiver->source = arrival->source;
	receiver->sack_ns = arrival->now_ns + (now ? 0 : SCTP_SACK_DELAY_NS);
}

static size_t
write_gap_blocks(const struct sctp_receiver *receiver, uint8_t *blocks)
{
	uint32_t base = receiver->cumulative_tsn;
	uint32_t span = receiver->highest_tsn - base;
	size_t count = 0;

	for (uint32_t offset = 2; offset <= span && count < MAX_GAP_BLOCKS; offset++) {
		if (!was_seen(receiver, base + offset))
			continue;
		store_be16(blocks + 4 * count, offset);
		while (offset < span && was_seen(receiver, base + offset + 1))
			offset++;
		store_be16(blocks + 4 * count++ + 2, offset);
	}
	return count;
}

void
sctp_receiver_build_sack(struct sctp_assoc *assoc, struct sctp_builder *builder, uint8_t to)
{
	struct sctp_receiver *receiver = &assoc->receiver;
	uint8_t value[SCTP_SACK_FIELDS_LEN + 4 * (MAX_GAP_BLOCKS + SCTP_MAX_DUPLICATES)];
	size_t gaps = write_gap_blocks(receiver, value + SCTP_SACK_FIELDS_LEN);
	size_t length = SCTP_SACK_FIELDS_LEN + 4 * gaps;

	store_be32(value, receiver->cumulative_tsn);
	store_be32(value + 4, SCTP_RECEIVE_WINDOW);
	store_be16(value + 8, gaps);
	store_be16(value + 10, receiver->duplicate_count);
	for (unsigned int i = 0; i < receiver->duplicate_count; i++, length += 4)
		store_be32(value + length, receiver->duplicates[i]);
	sctp_ecn_build_echo(assoc, builder, to);
	sctp_build_item(builder, chunk_head(CHUNK_SACK, 0), value, length);
	receiver->duplicate_count = 0;
	receiver->sack_ns = SCTP_NEVER;
}
