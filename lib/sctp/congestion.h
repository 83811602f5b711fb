/* SPDX-License-Identifier: BSD-3-Clause */
/* A destination's retransmission timeout and congestion window (RFC 9260 sections 6.3, 7.2). */
#pragma once

#include "sctp/packet.h"

/* The PMDCS of RFC 9260: the largest DATA chunk that a packet holds. */
#define SCTP_PMDCS (SCTP_MAX_PACKET - SCTP_HEADER_LEN)

/* RFC 9260 section 16, with RTO.Min and RTO.Max lowered so that a diagnosis takes seconds. */
#define SCTP_RTO_INITIAL_NS NS_PER_S
#define SCTP_RTO_MIN_NS (300 * NS_PER_MS) /* above a peer's usual SACK delay */
#define SCTP_RTO_MAX_NS (4 * NS_PER_S)

struct sctp_destination {
	struct sctp_path path;
	bool confirmed; /* RFC 9260 section 5.4: it may be sent DATA */
	bool timed_out; /* send one packet at a time until an acknowledgement (7.2.1) */
	uint32_t cwnd;
	uint32_t ssthresh;
	uint32_t partial_bytes_acked;
	uint32_t ecn_echo_tsn; /* the last TSN sent before the window was last reduced */
	uint32_t ecn_echo_last;
	uint64_t nonce;
	int64_t srtt_ns; /* 0 until measured */
	int64_t rttvar_ns;
	int64_t rto_ns;
	int64_t t3_ns;
	int64_t heartbeat_sent_ns; /* SCTP_NEVER unless an answer is awaited */
};

/** Sets the initial window and timers. The path must be set. `last_tsn` precedes our first TSN. */
void sctp_destination_init(struct sctp_destination *to, uint32_t last_tsn);

/** Updates the RTO with a measured round trip (section 6.3.1). */
void sctp_destination_measure(struct sctp_destination *to, int64_t rtt_ns);

/** Doubles the RTO, up to its maximum (section 6.3.3). */
void sctp_destination_back_off(struct sctp_destination *to);

/** Grows the window after a SACK acknowledged `acked` of the `flight` octets outstanding. */
void sctp_destination_grow(struct sctp_destination *to, uint32_t acked, uint32_t flight);

/**
 * Reduces the window because `tsn` was marked CE or lost, unless it has been reduced since that TSN
 * was sent. Returns whether it did so. `sent_tsn` is the highest TSN sent so far.
 */
bool sctp_destination_reduce(struct sctp_destination *to, uint32_t tsn, uint32_t sent_tsn);

/** Shrinks the window to one packet after a retransmission timeout (section 7.2.3). */
void sctp_destination_collapse(struct sctp_destination *to, uint32_t sent_tsn);
