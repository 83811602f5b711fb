/* SPDX-License-Identifier: BSD-3-Clause */
/* The state of an association, which its sender, its receiver and its ECN handling share. */
#pragma once

#include "sctp/congestion.h"
#include "sctp/init.h"
#include "sctp/owner.h"

#define SCTP_SEND_SLOTS 64     /* messages queued or unacknowledged; a power of two */
#define SCTP_RECEIVE_TSNS 1024 /* how far past a gap DATA is recorded; a power of two */

/* A SACK reports at most this many duplicate TSNs, which bounds its length. */
#define SCTP_MAX_DUPLICATES 4

#define SCTP_MAX_MESSAGE 1000 /* leaves room for an ECN Echo and the longest SACK */

/* RFC 9260 sections 6.2 and 16. */
#define SCTP_SACK_DELAY_NS (200 * NS_PER_MS)
#define SCTP_HEARTBEAT_NS (30 * NS_PER_S)
#define SCTP_MAX_RETRANSMITS 10
#define SCTP_MAX_BURST 4

enum sctp_state {
	SCTP_STATE_CLOSED,
	SCTP_STATE_ESTABLISHED,
	SCTP_STATE_SHUTDOWN_PENDING,
	SCTP_STATE_SHUTDOWN_RECEIVED,
	SCTP_STATE_SHUTDOWN_SENT,
	SCTP_STATE_SHUTDOWN_ACK_SENT,
};

struct sctp_slot {
	struct sctp_message message;
	uint8_t sent_ecn; /* of the first transmission */
	uint8_t first_destination;
	uint8_t destination;
	uint8_t misses;
	bool acked : 1; /* by a gap block, which the peer may take back */
	bool counted : 1;
	bool lost : 1; /* awaits retransmission */
	bool retransmitted : 1;
	bool fast_retransmitted : 1;
	bool window_probe : 1;
};

struct sctp_sender {
	uint32_t acked_tsn; /* the Cumulative TSN Ack Point */
	uint32_t sent_tsn;
	uint32_t queued_tsn;
	uint32_t peer_window; /* as last advertised */
	uint32_t recovery_tsn;
	bool in_recovery;
	bool fast_retransmit_due;
	uint8_t primary;
	uint32_t timed_tsn;
	int64_t timed_ns; /* SCTP_NEVER unless a round trip is being timed */
	int64_t rtt_ns;   /* the newest of rtt_samples */
	uint64_t rtt_samples;
	/* Acknowledged messages, by the ECN field of their first transmission. */
	uint64_t acked_first_try[ECN_COUNT];
	uint64_t acked_after_retry[ECN_COUNT];
	struct sctp_slot slots[SCTP_SEND_SLOTS];
};

struct sctp_receiver {
	uint32_t cumulative_tsn;
	uint32_t highest_tsn;
	uint16_t streams;
	uint8_t source; /* the destination from which DATA last came */
	uint8_t duplicate_count;
	uint32_t duplicates[SCTP_MAX_DUPLICATES];
	int64_t sack_ns;
	uint64_t seen[SCTP_RECEIVE_TSNS / 64];
};

struct sctp_ecn {
	bool negotiated;
	struct {
		bool pending;
		uint8_t sent_to; /* bit N: it was sent to destination N */
		uint32_t tsn;
		uint32_t count;
	} echo; /* the ECN Echo that we send */
	struct {
		bool open; /* the peer may still be adding to this count */
		uint32_t tsn;
		uint32_t count;
	} last_echo; /* the newest ECN Echo that we received */
	struct {
		bool due;
		uint8_t flags;
		uint32_t tsn;
	} cwr;
};

struct sctp_assoc {
	struct sctp_owner *owner;
	enum sctp_state state;
	enum sctp_counter ending; /* once closed: shut down, aborted by either end, or timed out */
	uint16_t local_port;
	uint16_t remote_port;
	uint32_t local_tag;
	uint32_t peer_tag;
	uint8_t errors;
	uint8_t destination_count;
	int64_t control_ns; /* the next heartbeat, or T2-shutdown */
	struct sctp_destination destinations[SCTP_MAX_DESTINATIONS];
	struct sctp_sender sender;
	struct sctp_receiver receiver;
	struct sctp_ecn ecn;
	struct sctp_stats stats;
};

/** What is learnt about one packet while its chunks are read. */
struct sctp_arrival {
	const struct sctp_packet *packet;
	int64_t now_ns;
	uint8_t source;
	bool has_data;
	bool has_echo;
	bool in_window; /* it has DATA in the window, the lowest of which is lowest_tsn */
	bool sack_now;
	bool answered; /* it has had an ERROR or HEARTBEAT ACK; no packet gets two */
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

/** Returns whether every queued message has been sent and acknowledged. */
static inline bool
sctp_assoc_all_acked(const struct sctp_assoc *assoc)
{
	return assoc->sender.acked_tsn == assoc->sender.queued_tsn;
}
