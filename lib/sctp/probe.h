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

/**
 * Creates a probe, which sends nothing until its first run. Returns 0, or -EINVAL or -ENOMEM and a
 * cause.
 */
int sctp_probe_create(struct sctp_probe **probe, const struct sctp_probe_config *config,
		      struct cause *cause);

/** Frees the probe without telling the peer. */
void sctp_probe_destroy(struct sctp_probe *probe);

/** Handles a received packet, and then runs the probe. */
void sctp_probe_input(struct sctp_probe *probe, const struct sctp_datagram *datagram,
		      int64_t now_ns);

/** Advances the test: queues and sends messages, handles timers, and gives up after the timeout. */
void sctp_probe_run(struct sctp_probe *probe, int64_t now_ns);

/** Returns when the next run is due, or SCTP_NEVER once the test has ended. */
int64_t sctp_probe_deadline(const struct sctp_probe *probe);

/** Returns whether the test has ended. */
bool sctp_probe_done(const struct sctp_probe *probe);

/** Ends the test now, and sends an ABORT if the association is open. */
void sctp_probe_interrupt(struct sctp_probe *probe);
