/* SPDX-License-Identifier: BSD-3-Clause */
/* What the parts of an association call in one another. */
#pragma once

#include "sctp/assoc.h"

/* The PMDCS of RFC 9260: the largest DATA chunk that a packet holds. */
#define SCTP_PMDCS (SCTP_MAX_PACKET - SCTP_HEADER_LEN)

/** What is learnt from one packet as its chunks are read. */
struct sctp_arrival {
	const struct sctp_packet *packet;
	int64_t now_ns;
	uint8_t source;
	bool has_data;
	bool has_echo;
	bool in_window; /* some DATA was, and lowest_tsn is the lowest of those */
	bool sack_now;
	bool answered; /* a packet earns one ERROR or HEARTBEAT ACK, however many chunks ask */
	uint32_t lowest_tsn;
};

static inline void
assoc_count(struct sctp_assoc *assoc, enum sctp_counter counter)
{
	assoc->owner->counters.count[counter]++;
}

static inline struct sctp_slot *
sender_slot(struct sctp_sender *sender, uint32_t tsn)
{
	return &sender->slots[tsn % SCTP_SEND_SLOTS];
}

static inline void
assoc_start_packet(const struct sctp_assoc *assoc, struct sctp_builder *builder)
{
	sctp_build_start(builder, assoc->local_port, assoc->remote_port, assoc->peer_tag);
}

/* assoc.c */
void sctp_assoc_send_error(struct sctp_assoc *assoc, struct sctp_arrival *arrival, uint16_t cause,
			   const void *detail, size_t length);

/* receiver.c */
void sctp_receiver_take_data(struct sctp_assoc *assoc, struct sctp_arrival *arrival,
			     const struct sctp_item *chunk);
void sctp_receiver_end_packet(struct sctp_assoc *assoc, const struct sctp_arrival *arrival);
/** Adds a SACK, after the ECN Echo if one is pending. */
void sctp_receiver_build_sack(struct sctp_assoc *assoc, struct sctp_builder *builder, uint8_t to);

/* sender.c. Taking a SACK or a SHUTDOWN fails if it acknowledges what was never sent. */
bool sctp_sender_take_ack(struct sctp_assoc *assoc, const struct sctp_arrival *arrival,
			  const struct sctp_item *chunk);
void sctp_sender_expire(struct sctp_assoc *assoc, uint8_t destination);
void sctp_sender_transmit(struct sctp_assoc *assoc, int64_t now_ns);

/* congestion.c */
void sctp_destination_init(struct sctp_destination *to, uint32_t last_tsn);
void sctp_destination_measure(struct sctp_destination *to, int64_t rtt_ns);
void sctp_destination_back_off(struct sctp_destination *to);
void sctp_destination_grow(struct sctp_destination *to, uint32_t acked, uint32_t flight);
/** Halves the window for a mark on `tsn` or its loss, unless that was done since it was sent. */
bool sctp_destination_reduce(struct sctp_destination *to, uint32_t tsn, uint32_t sent_tsn);
void sctp_destination_collapse(struct sctp_destination *to, uint32_t sent_tsn);

/* ecn.c */
uint8_t sctp_ecn_codepoint(const struct sctp_assoc *assoc, uint8_t wanted, uint8_t to);
/** Returns whether the packet's CE mark is to be echoed. */
bool sctp_ecn_take_mark(struct sctp_assoc *assoc, const struct sctp_arrival *arrival);
void sctp_ecn_take_echo(struct sctp_assoc *assoc, struct sctp_arrival *arrival,
			const struct sctp_item *chunk);
void sctp_ecn_take_quiet_sack(struct sctp_assoc *assoc);
void sctp_ecn_take_cwr(struct sctp_assoc *assoc, const struct sctp_arrival *arrival,
		       const struct sctp_item *chunk);
void sctp_ecn_build_echo(struct sctp_assoc *assoc, struct sctp_builder *builder, uint8_t to);
void sctp_ecn_send_cwr(struct sctp_assoc *assoc, uint8_t to);
