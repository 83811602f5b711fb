/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The client's diagnosis of a path, without I/O: a handshake, one not-ECT message, the transfer,
 * a few deliberate CE marks, and a graceful close.
 *
 *	while (!sctp_probe_done(probe)) {
 *		wait for a packet, until sctp_probe_deadline(probe);
 *		sctp_probe_input(...) if one came;
 *		sctp_probe_run(probe, now_ns);
 *	}
 *
 * Times are nanoseconds on any clock that never steps.
 */
#pragma once

#include "sctp/datagram.h"
#include "sctp/result.h"

#define SCTP_PROBE_MAX_COUNT 1000000

struct sctp_probe;

struct sctp_probe_config {
	struct sctp_path path; /* with the DSCP to test */
	uint16_t local_port;
	uint16_t remote_port;
	uint32_t count;              /* messages in the transfer */
	uint8_t ecn;                 /* their codepoint: not CE */
	uint8_t reply_ecn;           /* the same for our responder's reports */
	int64_t timeout_ns;          /* how long to go on without progress */
	uint8_t seed[SCTP_SEED_LEN]; /* random */
	struct sctp_output output;
};

/** Sends nothing until the first run. Returns 0, -EINVAL or -ENOMEM. */
int sctp_probe_create(struct sctp_probe **probe, const struct sctp_probe_config *config,
		      struct cause *cause);
void sctp_probe_destroy(struct sctp_probe *probe);

void sctp_probe_input(struct sctp_probe *probe, const struct sctp_datagram *datagram,
		      int64_t now_ns);
void sctp_probe_run(struct sctp_probe *probe, int64_t now_ns);
int64_t sctp_probe_deadline(const struct sctp_probe *probe);
bool sctp_probe_done(const struct sctp_probe *probe);

/** Ends the test now, with an ABORT to the peer. */
void sctp_probe_interrupt(struct sctp_probe *probe);

/** What is known so far. */
struct sctp_result sctp_probe_result(const struct sctp_probe *probe);
