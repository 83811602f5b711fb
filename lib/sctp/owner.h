/* SPDX-License-Identifier: BSD-3-Clause */
/* The responder or probe that owns associations: its callbacks, its counters and its output. */
#pragma once

#include "sctp/packet.h"

struct sctp_message {
	uint16_t length; /* 1 to SCTP_MAX_MESSAGE */
	uint8_t ecn;     /* requested for its first transmission */
	uint8_t label;   /* for the owner's use */
};

struct sctp_assoc;

/** What the associations of one responder or probe share. */
struct sctp_owner {
	struct sctp_output output;
	struct sctp_counters counters;
	/**
	 * Writes a message into a zeroed payload before each transmission. `tos` is that of the
	 * packet, and `again` is true for a retransmission.
	 */
	void (*compose)(struct sctp_assoc *assoc, const struct sctp_message *message, uint8_t tos,
			bool again, uint8_t *payload);
	/**
	 * Receives each whole message once, as it arrives, and may queue messages. `overtaken` is
	 * true if a higher TSN arrived first.
	 */
	void (*deliver)(struct sctp_assoc *assoc, const uint8_t *payload, size_t length,
			uint8_t tos, bool overtaken);
};

/** Finishes a packet and sends it with the path's DSCP and the given ECN field. */
void sctp_owner_send(struct sctp_owner *owner, struct sctp_builder *builder,
		     const struct sctp_path *path, uint8_t ecn);

/** Answers a packet with an ABORT or ERROR chunk. */
void sctp_owner_refuse(struct sctp_owner *owner, const struct sctp_packet *packet, uint32_t tag,
		       enum sctp_chunk_type type, uint16_t cause, const void *detail,
		       size_t length);

/** Answers a packet that belongs to no association, as RFC 9260 section 8.4 asks. */
void sctp_owner_answer_stray(struct sctp_owner *owner, const struct sctp_packet *packet);

/** Counts a received packet as accepted or dropped, and returns `status`. */
static inline enum sctp_counter
sctp_owner_account(struct sctp_owner *owner, enum sctp_counter status)
{
	owner->counters.count[SCTP_RECEIVED]++;
	owner->counters.count[status]++;
	return status;
}
