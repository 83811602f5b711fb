/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * ECN for SCTP: a receiver reports CE marks in ECN Echo chunks until the sender answers with CWR.
 * Section numbers here and in ecn.c are those of draft-stewart-tsvwg-sctpecn-07.
 */
#pragma once

#include "sctp/assoc_state.h"

/**
 * Returns the codepoint for new DATA to destination `to`. That is `wanted`, or Not-ECT if ECN was
 * not negotiated, the policy denies the codepoint or the path seems to drop it.
 */
uint8_t sctp_ecn_codepoint(const struct sctp_assoc *assoc, uint8_t wanted, uint8_t to);

/** Records a packet's CE mark, if it has one. Returns whether there is a mark to echo. */
bool sctp_ecn_take_mark(struct sctp_assoc *assoc, const struct sctp_arrival *arrival);

/** Adds an ECN Echo for destination `to` to a packet, if one is pending. */
void sctp_ecn_build_echo(struct sctp_assoc *assoc, struct sctp_builder *builder, uint8_t to);

/** Handles a CWR chunk, which ends the pending echo if it covers the echoed TSN. */
void sctp_ecn_take_cwr(struct sctp_assoc *assoc, const struct sctp_arrival *arrival,
		       const struct sctp_item *chunk);

/** Handles an ECN Echo chunk: counts its marks, may reduce the window, and queues a CWR. */
void sctp_ecn_take_echo(struct sctp_assoc *assoc, struct sctp_arrival *arrival,
			const struct sctp_item *chunk);

/**
 * Handles a SACK that came without an ECN Echo. If it covers the last TSN that was echoed, the peer
 * has stopped echoing and will count later marks from zero.
 */
void sctp_ecn_take_sack_without_echo(struct sctp_assoc *assoc);

/** Sends the queued CWR, if there is one, to destination `to`. */
void sctp_ecn_send_cwr(struct sctp_assoc *assoc, uint8_t to);
