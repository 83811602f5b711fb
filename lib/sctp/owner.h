/* SPDX-License-Identifier: BSD-3-Clause */
/* The responder or probe that owns associations: its callbacks, its counters and its output. */
#pragma once

#include "sctp/packet.h"

struct sctp_message {
	uint16_t length; /* 1 to SCTP_MAX_MESSAGE */
	uint8_t ecn;     /* wanted on its first transmission */
	uint8_t label;   /* the owner's own */
};

struct sctp_assoc;

/** What the associations of one responder or probe share. */
struct sctp_owner {
	struct sctp_output output;
	struct sctp_counters counters;
	/** Writes a message, over zeros, each time that it is about to leave with this TOS. */
	void (*compose)(struct sctp_assoc *assoc, const struct sctp_message *message, uint8_t tos,
			bool again, uint8_t *payload);
	/** Takes each whole message once, as it arrives. It may queue messages. */
	void (*deliver)(struct sctp_assoc *assoc, const uint8_t *payload, size_t length,
			uint8_t tos, bool overtaken);
};

void sctp_owner_send(struct sctp_owner *owner, struct sctp_builder *builder,
		     const struct sctp_path *path, uint8_t ecn);

/** Answers a packet with an ABORT or ERROR chunk. */
void sctp_owner_refuse(struct sctp_owner *owner, const struct sctp_packet *packet, uint32_t tag,
		       enum sctp_chunk_type type, uint16_t cause, const void *detail,
		       size_t length);

/** Answers a packet that belongs to no association, as RFC 9260 section 8.4 asks. */
void sctp_owner_answer_stray(struct sctp_owner *owner, const struct sctp_packet *packet);

/** Counts a packet received and what became of it. */
static inline enum sctp_counter
sctp_owner_account(struct sctp_owner *owner, enum sctp_counter status)
{
	owner->counters.count[SCTP_RECEIVED]++;
	owner->counters.count[status]++;
	return status;
}
