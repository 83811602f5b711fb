/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The messages by which a probe asks our responder what arrived. SCTP itself tells a sender only of
 * CE marks, and nothing of the way back. They are ordinary user data, which other peers discard.
 */
#pragma once

#include "wire/bytes.h"
#include "wire/tos.h"

#define SCTP_REPORT_LEN 112 /* the least for a request too, so that no answer is the longer */

/* Each request gets one report, as long as the probe is no further ahead than this. */
#define SCTP_MAX_UNREPORTED 256

enum sctp_report_kind {
	SCTP_REQUEST = 1,
	SCTP_REPORT = 2,
};

/** Messages by the ECN field with which they left, and that with which they arrived. */
struct sctp_tally {
	uint32_t count[ECN_COUNT][ECN_COUNT];
};

struct sctp_report {
	uint8_t kind;
	uint8_t tos;       /* with which this copy left */
	bool again;        /* this copy is a retransmission */
	uint8_t reply_ecn; /* a request's only other field */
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

void sctp_report_write(uint8_t payload[SCTP_REPORT_LEN], const struct sctp_report *report);

/** False for any other user data. */
bool sctp_report_read(struct sctp_report *report, const uint8_t *payload, size_t length);
