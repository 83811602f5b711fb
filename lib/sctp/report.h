/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The messages by which a probe asks our responder what arrived. SCTP itself tells a sender only
 * about CE marks, and nothing about the reverse direction. The messages are ordinary user data,
 * which other peers discard.
 */
#pragma once

#include "wire/bytes.h"
#include "wire/tos.h"

/* A request must be at least this long too, so that a report is never longer than its request. */
#define SCTP_REPORT_LEN 112

/* Each request gets one report, provided that no more than this many are waiting for theirs. */
#define SCTP_MAX_UNREPORTED 256

enum sctp_report_kind {
	SCTP_REQUEST = 1,
	SCTP_REPORT = 2,
};

/** Counts of messages, indexed by their ECN field as sent and then as received. */
struct sctp_tally {
	uint32_t count[ECN_COUNT][ECN_COUNT];
};

struct sctp_report {
	uint8_t kind;
	uint8_t tos;       /* the TOS with which this copy was sent */
	bool again;        /* this copy is a retransmission */
	uint8_t reply_ecn; /* the codepoint that a request asks for; its last field */
	bool ecn_offered;  /* the INIT arrived with the ECN Support parameter */
	uint8_t ecn_denied;
	uint8_t dscp_seen;
	uint32_t sent[ECN_COUNT]; /* reports, this one included */
	uint32_t retransmissions;
	uint32_t echoes;
	uint32_t window_reductions;
	uint32_t reordered;
	struct sctp_tally requests;
};

/** Encodes a request or a report. */
void sctp_report_write(uint8_t payload[SCTP_REPORT_LEN], const struct sctp_report *report);

/** Decodes a request or a report. Returns false for any other user data. */
bool sctp_report_read(struct sctp_report *report, const uint8_t *payload, size_t length);
