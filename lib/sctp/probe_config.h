/* SPDX-License-Identifier: BSD-3-Clause */
/* What a probe is to test, and how it sends. */
#pragma once

#include "sctp/datagram.h"

/* This many messages are a gigabyte, far more than a diagnosis needs. */
#define SCTP_PROBE_MAX_COUNT 1000000

struct sctp_probe_config {
	struct sctp_path path; /* with the DSCP to test */
	uint16_t local_port;
	uint16_t remote_port;
	uint32_t count;              /* messages in the transfer */
	uint8_t ecn;                 /* their codepoint: not CE */
	uint8_t reply_ecn;           /* the codepoint for our responder's reports: not CE */
	int64_t timeout_ns;          /* how long to go on without progress */
	uint8_t seed[SCTP_SEED_LEN]; /* random */
	struct sctp_output output;
};
