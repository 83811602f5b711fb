/* SPDX-License-Identifier: BSD-3-Clause */
/* What an endpoint counts, and the names that users see. */
#pragma once

#include "wire/tos.h"

/* Each packet received is either accepted or dropped for exactly one of these reasons. */
#define SCTP_DROPS(X)                                                                              \
	X(MALFORMED, "malformed", "a length or a bundle is illegal")                               \
	X(BAD_CHECKSUM, "bad_checksum", "the CRC32c is wrong")                                     \
	X(BAD_ADDRESS, "bad_address", "an address is not unicast, or a port is zero")              \
	X(BAD_TAG, "bad_tag", "the verification tag is wrong")                                     \
	X(BAD_INIT, "bad_init", "an INIT or INIT ACK has an illegal value")                        \
	X(BAD_COOKIE, "bad_cookie", "the cookie was not signed here for this peer")                \
	X(STALE_COOKIE, "stale_cookie", "the cookie has expired")                                  \
	X(TABLE_FULL, "table_full", "there is no room for another association")                    \
	X(OUT_OF_THE_BLUE, "out_of_the_blue", "the packet belongs to no association")              \
	X(UNEXPECTED, "unexpected", "the association's state has no use for the packet")           \
	X(VIOLATION, "protocol_violation", "the peer broke a rule, and was aborted")

#define SCTP_EVENTS(X)                                                                             \
	X(RECEIVED, "received", "packets received")                                                \
	X(ACCEPTED, "accepted", "packets received and not dropped")                                \
	X(SENT, "sent", "packets sent")                                                            \
	X(INITS, "inits", "INITs answered with a cookie")                                          \
	X(OPENED, "opened", "associations established")                                            \
	X(RESTARTED, "restarted", "associations replaced by their peer")                           \
	X(SHUT_DOWN, "shut_down", "associations ended gracefully")                                 \
	X(PEER_ABORTED, "peer_aborted", "associations aborted by their peer")                      \
	X(ABORTED, "aborted", "associations aborted here: policy, idleness or a broken rule")      \
	X(TIMED_OUT, "timed_out", "associations whose peer fell silent")                           \
	X(CE_RECEIVED, "ce_received", "CE-marked packets that were echoed")                        \
	X(CE_IGNORED, "ce_ignored", "CE marks without negotiation or without DATA in the window")  \
	X(ECN_CHUNK_IGNORED, "ecn_chunk_ignored", "ECN Echo and CWR chunks that failed a check")   \
	X(UNKNOWN_CHUNK, "unknown_chunk", "chunks of a type that is not implemented")              \
	X(DATA_DUPLICATE, "data_duplicate", "DATA chunks that had arrived before")                 \
	X(DATA_BEYOND_WINDOW, "data_beyond_window", "DATA chunks too far ahead to record")         \
	X(DATA_BAD_STREAM, "data_bad_stream", "DATA chunks on a stream that was not offered")      \
	X(SACK_STALE, "sack_stale", "SACK chunks overtaken by a later one")                        \
	X(HEARTBEAT_IGNORED, "heartbeat_ignored", "heartbeats too long, or answers not to ours")   \
	X(REPORT_SKIPPED, "report_skipped", "reports not sent because too many were waiting")

#define SCTP_COUNTER_ID(id, name, help) SCTP_##id,
enum sctp_counter {
	SCTP_EVENTS(SCTP_COUNTER_ID) SCTP_DROPS(SCTP_COUNTER_ID) SCTP_COUNTERS
};
#undef SCTP_COUNTER_ID

#define SCTP_FIRST_DROP SCTP_MALFORMED

struct sctp_counters {
	uint64_t count[SCTP_COUNTERS];
};

/** One association's traffic. Packets are those with DATA, indexed by their ECN field. */
struct sctp_stats {
	uint64_t packets_sent[ECN_COUNT];
	uint64_t packets_received[ECN_COUNT];
	uint64_t bytes_received;
	uint64_t retransmissions;
	uint64_t duplicates_received;
	uint64_t duplicates_reported; /* by the peer */
	uint64_t echoes_sent;
	uint64_t cwrs_received;
	uint64_t echoes_received;
	uint64_t cwrs_sent;
	uint64_t marks_echoed;      /* the running count of marks on what we sent */
	uint64_t window_reductions; /* for marks, not for loss */
};

static inline uint64_t
sctp_packet_total(const uint64_t by_ecn[ECN_COUNT])
{
	return by_ecn[ECN_NOT_ECT] + by_ecn[ECN_ECT1] + by_ecn[ECN_ECT0] + by_ecn[ECN_CE];
}

const char *sctp_counter_name(enum sctp_counter counter);
