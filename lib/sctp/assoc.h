/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * An association after its handshake, in either role, within fixed memory. It is a measuring
 * endpoint: it keeps no user data, reassembles nothing and sends on one stream.
 *
 * Times are nanoseconds on any clock that never steps.
 */
#pragma once

#include "sctp/init.h"

#define SCTP_SEND_SLOTS 64     /* messages queued or unacknowledged; a power of two */
#define SCTP_RECEIVE_TSNS 1024 /* how far past a gap DATA is recorded; a power of two */
#define SCTP_MAX_DUPLICATES 4
#define SCTP_MAX_MESSAGE 1000 /* leaves room for an ECN Echo and the longest SACK */

/* RFC 9260 section 16, with RTO.Min and RTO.Max lowered so that a diagnosis takes seconds. */
#define SCTP_RTO_INITIAL_NS NS_PER_S
#define SCTP_RTO_MIN_NS (300 * NS_PER_MS) /* above a peer's usual SACK delay */
#define SCTP_RTO_MAX_NS (4 * NS_PER_S)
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

struct sctp_message {
	uint16_t length; /* 1 to SCTP_MAX_MESSAGE */
	uint8_t ecn;     /* wanted on its first transmission */
	uint8_t label;   /* the owner's own */
};

struct sctp_assoc;

/** What the associations of one responder or probe share. */
struct sctp_owner {
	struct sctp_output output;
	struct sctp_counters counters;
	/** Writes a message, over zeros, each time that it is about to leave with this TOS. */
	void (*compose)(struct sctp_assoc *assoc, const struct sctp_message *message, uint8_t tos,
			bool again, uint8_t *payload);
	/** Takes each whole message once, as it arrives. It may queue messages. */
	void (*deliver)(struct sctp_assoc *assoc, const uint8_t *payload, size_t length,
			uint8_t tos, bool overtaken);
};

struct sctp_destination {
	struct sctp_path path;
	bool confirmed; /* RFC 9260 section 5.4: it may be sent DATA */
	bool timed_out; /* section 7.2.1: one packet at a time until something is acknowledged */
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
	/* Acknowledged messages, by the ECN field with which they first left. */
	uint64_t passed[ECN_COUNT];
	uint64_t passed_only_again[ECN_COUNT];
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
		uint8_t sent_to; /* 1 << each destination */
		uint32_t tsn;
		uint32_t count;
	} echo;
	struct {
		bool open; /* the peer may still be adding to this count */
		uint32_t tsn;
		uint32_t count;
	} heard;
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

struct sctp_secret;

/** Opens an association with the sender of `packet`, the last one of the handshake. */
void sctp_assoc_open(struct sctp_assoc *assoc, struct sctp_owner *owner, struct sctp_secret *secret,
		     const struct sctp_packet *packet, uint32_t tsn, const struct sctp_offer *peer,
		     int64_t now_ns);

/** The index of one of the peer's addresses, or -1. */
int sctp_assoc_destination(const struct sctp_assoc *assoc, const struct ip_addr *remote);

/** RFC 9260 sections 8.5 and 8.5.1. */
bool sctp_assoc_tag_matches(const struct sctp_assoc *assoc, const struct sctp_packet *packet);

/** Takes a packet and sends what it calls for. Returns SCTP_ACCEPTED or why it was dropped. */
enum sctp_counter sctp_assoc_input(struct sctp_assoc *assoc, const struct sctp_packet *packet,
				   int64_t now_ns);

/** Queues a message for the next run or input. Returns 0, -ENOBUFS or -ESHUTDOWN. */
int sctp_assoc_queue(struct sctp_assoc *assoc, struct sctp_message message);

/** Serves the timers that are due and sends what may leave. */
void sctp_assoc_run(struct sctp_assoc *assoc, int64_t now_ns);
int64_t sctp_assoc_deadline(const struct sctp_assoc *assoc);

/** Closes gracefully, from the next run on, once everything queued is acknowledged. */
void sctp_assoc_shutdown(struct sctp_assoc *assoc);
void sctp_assoc_abort(struct sctp_assoc *assoc);

static inline bool
sctp_assoc_all_acked(const struct sctp_assoc *assoc)
{
	return assoc->sender.acked_tsn == assoc->sender.queued_tsn;
}

const char *sctp_state_name(enum sctp_state state);

void sctp_owner_send(struct sctp_owner *owner, struct sctp_builder *builder,
		     const struct sctp_path *path, uint8_t ecn);

/** Answers a packet with an ABORT or ERROR chunk. */
void sctp_owner_refuse(struct sctp_owner *owner, const struct sctp_packet *packet, uint32_t tag,
		       enum sctp_chunk_type type, uint16_t cause, const void *detail,
		       size_t length);

/** Answers a packet that belongs to no association, as RFC 9260 section 8.4 asks. */
void sctp_owner_answer_stray(struct sctp_owner *owner, const struct sctp_packet *packet);

/** Counts a packet received and what became of it. */
static inline enum sctp_counter
sctp_owner_account(struct sctp_owner *owner, enum sctp_counter fate)
{
	owner->counters.count[SCTP_RECEIVED]++;
	owner->counters.count[fate]++;
	return fate;
}
