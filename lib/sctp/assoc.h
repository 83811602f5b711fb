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

/**
 * Opens an association with the sender of `packet`, which is the last packet of the handshake.
 * `tsn` is our initial TSN.
 */
void sctp_assoc_open(struct sctp_assoc *assoc, struct sctp_owner *owner, struct sctp_secret *secret,
		     const struct sctp_packet *packet, uint32_t tsn, const struct sctp_offer *peer,
		     int64_t now_ns);

/** Returns the index of the destination with this address, or -1. */
int sctp_assoc_destination(const struct sctp_assoc *assoc, const struct ip_addr *remote);

/** Returns whether the packet's verification tag is right (RFC 9260 sections 8.5 and 8.5.1). */
bool sctp_assoc_tag_matches(const struct sctp_assoc *assoc, const struct sctp_packet *packet);

/** Handles a packet and sends any answers. Returns SCTP_ACCEPTED or the reason for dropping it. */
enum sctp_counter sctp_assoc_input(struct sctp_assoc *assoc, const struct sctp_packet *packet,
				   int64_t now_ns);

/** Queues a message for the next run or input. Returns 0, -ENOBUFS or -ESHUTDOWN. */
int sctp_assoc_queue(struct sctp_assoc *assoc, struct sctp_message message);

/** Handles the timers that are due, and sends as much as the windows allow. */
void sctp_assoc_run(struct sctp_assoc *assoc, int64_t now_ns);

/** Returns when the next timer is due, or SCTP_NEVER. */
int64_t sctp_assoc_deadline(const struct sctp_assoc *assoc);

/** Starts a graceful close. A later run or input sends SHUTDOWN once all data is acknowledged. */
void sctp_assoc_shutdown(struct sctp_assoc *assoc);

/** Sends an ABORT and closes the association, unless it is closed already. */
void sctp_assoc_abort(struct sctp_assoc *assoc);

/** Returns the name of a state as users see it. */
const char *sctp_state_name(enum sctp_state state);
