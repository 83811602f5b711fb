/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * An association after its handshake, in either role, within fixed memory. It is a measuring
 * endpoint: it keeps no user data, reassembles nothing and sends on one stream.
 *
 * Times are nanoseconds on any clock that never steps.
 */
#pragma once

#include "sctp/assoc_state.h"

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

const char *sctp_state_name(enum sctp_state state);
