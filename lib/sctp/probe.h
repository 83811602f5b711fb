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
 *	result = sctp_probe_result(probe);	(see sctp/diagnosis.h)
 *
 * Times are nanoseconds on any clock that never steps.
 */
#pragma once

#include "sctp/probe_config.h"

struct sctp_probe;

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
