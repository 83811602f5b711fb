/* SPDX-License-Identifier: BSD-3-Clause */
#include "sctp/report.h"

#define MAGIC "ECN-TEST"

enum {
	AT_KIND = sizeof(MAGIC) - 1,
	AT_TOS,
	AT_AGAIN,
	AT_REPLY_ECN,
	AT_ECN_OFFERED,
	AT_ECN_DENIED,
	AT_DSCP_SEEN,
	AT_COUNTS = 16,
};

/* The counts are on the wire in the order of the structure, as big-endian 32-bit numbers. */
#define COUNTS_OFFSET offsetof(struct sctp_report, sent)
#define COUNTS_LEN (sizeof(struct sctp_report) - COUNTS_OFFSET)

_Static_assert(AT_COUNTS + COUNTS_LEN == SCTP_REPORT_LEN, "the layout is fixed");

static void
swap_counts(uint8_t *to, const uint8_t *from)
{
	for (size_t at = 0; at < COUNTS_LEN; at += sizeof(uint32_t))
		store32(to + at, load_be32(from + at));
}

void
sctp_report_write(uint8_t payload[SCTP_REPORT_LEN], const struct sctp_report *report)
{
	store64(payload, load64(MAGIC));
	payload[AT_KIND] = report->kind;
	payload[AT_TOS] = report->tos;
	payload[AT_AGAIN] = report->again;
	payload[AT_REPLY_ECN] = report->reply_ecn;
	payload[AT_ECN_OFFERED] = report->ecn_offered;
	payload[AT_ECN_DENIED] = report->ecn_denied;
	payload[AT_DSCP_SEEN] = report->dscp_seen;
	swap_counts(payload + AT_COUNTS, (const uint8_t *)report + COUNTS_OFFSET);
}

bool
sctp_report_read(struct sctp_report *report, const uint8_t *payload, size_t length)
{
	if (length < SCTP_REPORT_LEN || load64(payload) != load64(MAGIC))
		return false;
	*report = (struct sctp_report){
		.kind = payload[AT_KIND],
		.tos = payload[AT_TOS],
		.again = payload[AT_AGAIN],
		.reply_ecn = tos_ecn(payload[AT_REPLY_ECN]),
		.ecn_offered = payload[AT_ECN_OFFERED],
		.ecn_denied = payload[AT_ECN_DENIED],
		.dscp_seen = payload[AT_DSCP_SEEN] % DSCP_COUNT,
	};
	swap_counts((uint8_t *)report + COUNTS_OFFSET, payload + AT_COUNTS);
	return true;
}
