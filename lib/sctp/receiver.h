/* SPDX-License-Identifier: BSD-3-Clause */
/* Receiving DATA and acknowledging it (RFC 9260 sections 6.2 and 6.7). */
#pragma once

#include "sctp/assoc_state.h"

/**
 * Records a DATA chunk, and delivers it if it is a new, whole message. Returns false if a new chunk
 * names an invalid stream, which the caller must report to the peer.
 */
bool sctp_receiver_take_data(struct sctp_assoc *assoc, struct sctp_arrival *arrival,
			     const struct sctp_item *chunk);

/** Handles a packet's CE mark and schedules its SACK. Call it after the packet's last chunk. */
void sctp_receiver_end_packet(struct sctp_assoc *assoc, const struct sctp_arrival *arrival);

/** Adds a SACK for destination `to` to a packet, after the ECN Echo if one is pending. */
void sctp_receiver_build_sack(struct sctp_assoc *assoc, struct sctp_builder *builder, uint8_t to);
