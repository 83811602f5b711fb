/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Sending DATA, taking acknowledgements and retransmitting (RFC 9260 sections 6.1 to 6.4, 7.2.4).
 * Each packet holds one DATA chunk, so that a CE mark applies to exactly one TSN.
 */
#pragma once

#include "sctp/assoc_state.h"

/** Gives a message the next TSN. Returns 0, or -ENOBUFS if every slot is in use. */
int sctp_sender_queue(struct sctp_sender *sender, struct sctp_message message);

/** Sends one burst, as far as the windows allow: lost messages first, and then new ones. */
void sctp_sender_transmit(struct sctp_assoc *assoc, int64_t now_ns);

/** Handles a SACK or a SHUTDOWN. Returns false if it acknowledges a TSN that was never sent. */
bool sctp_sender_take_ack(struct sctp_assoc *assoc, const struct sctp_arrival *arrival,
			  const struct sctp_item *chunk);

/** Handles the expiry of a destination's T3 timer by marking its outstanding messages as lost. */
void sctp_sender_expire(struct sctp_assoc *assoc, uint8_t destination);
