/* SPDX-License-Identifier: BSD-3-Clause */
/* What an endpoint counts, and the names that users see. */
#pragma once

#include "base/counter.h"
#include "wire/tos.h"

/* clang-format off */
#define SCTP_EVENTS(X) \
	X(SCTP_RECEIVED,           "received",           "packets received") \
	X(SCTP_ACCEPTED,           "accepted",           "packets received and not dropped") \
	X(SCTP_SENT,               "sent",               "packets sent") \
	X(SCTP_INITS,              "inits",              "INITs answered with a cookie") \
	X(SCTP_OPENED,             "opened",             "associations established") \
	X(SCTP_RESTARTED,          "restarted",          "associations replaced by their peer") \
	X(SCTP_SHUT_DOWN,          "shut_down",          "associations ended gracefully") \
	X(SCTP_PEER_ABORTED,       "peer_aborted",       "associations aborted by their peer") \
	X(SCTP_ABORTED,            "aborted",            "associations aborted here: policy, idleness or a broken rule") \
	X(SCTP_TIMED_OUT,          "timed_out",          "associations whose peer fell silent") \
	X(SCTP_CE_RECEIVED,        "ce_received",        "CE-marked packets that were echoed") \
	X(SCTP_CE_IGNORED,         "ce_ignored",         "CE marks without negotiation or without DATA in the window") \
	X(SCTP_ECN_CHUNK_IGNORED,  "ecn_chunk_ignored",  "ECN Echo and CWR chunks that failed a check") \
	X(SCTP_UNKNOWN_CHUNK,      "unknown_chunk",      "chunks of a type that is not implemented") \
	X(SCTP_DATA_DUPLICATE,     "data_duplicate",     "DATA chunks that had arrived before") \
	X(SCTP_DATA_BEYOND_WINDOW, "data_beyond_window", "DATA chunks too far ahead to record") \
	X(SCTP_DATA_BAD_STREAM,    "data_bad_stream",    "DATA chunks on a stream that was not offered") \
	X(SCTP_SACK_STALE,         "sack_stale",         "SACK chunks overtaken by a later one") \
	X(SCTP_HEARTBEAT_IGNORED,  "heartbeat_ignored",  "heartbeats too long, or answers not to ours") \
	X(SCTP_REPORT_SKIPPED,     "report_skipped",     "reports not sent because too many were waiting")

/* Each packet received is either accepted or dropped for exactly one of these reasons. */
#define SCTP_DROPS(X) \
	X(SCTP_MALFORMED,       "malformed",          "a length or a bundle is illegal") \
	X(SCTP_BAD_CHECKSUM,    "bad_checksum",       "the CRC32c is wrong") \
	X(SCTP_BAD_ADDRESS,     "bad_address",        "an address is not unicast, or a port is zero") \
	X(SCTP_BAD_TAG,         "bad_tag",            "the verification tag is wrong") \
	X(SCTP_BAD_INIT,        "bad_init",           "an INIT or INIT ACK has an illegal value") \
	X(SCTP_BAD_COOKIE,      "bad_cookie",         "the cookie was not signed here for this peer") \
	X(SCTP_STALE_COOKIE,    "stale_cookie",       "the cookie has expired") \
	X(SCTP_TABLE_FULL,      "table_full",         "there is no room for another association, or its source has its share") \
	X(SCTP_OUT_OF_THE_BLUE, "out_of_the_blue",    "the packet belongs to no association") \
	X(SCTP_UNEXPECTED,      "unexpected",         "the association's state has no use for the packet") \
	X(SCTP_VIOLATION,       "protocol_violation", "the peer broke a rule, and was aborted")
/* clang-format on */

enum sctp_counter {
	SCTP_EVENTS(COUNTER_ID) SCTP_DROPS(COUNTER_ID) SCTP_COUNTERS,
};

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

/** Returns the sum of a count over the four ECN codepoints. */
static inline uint64_t
sctp_packet_total(const uint64_t by_ecn[ECN_COUNT])
{
	return by_ecn[ECN_NOT_ECT] + by_ecn[ECN_ECT1] + by_ecn[ECN_ECT0] + by_ecn[ECN_CE];
}

extern const struct counter sctp_event_counters[], sctp_drop_counters[];
