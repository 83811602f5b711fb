/* SPDX-License-Identifier: BSD-3-Clause */
/* The INIT and INIT ACK chunks (RFC 9260 sections 3.3.2 and 3.3.3). */
#pragma once

#include "sctp/packet.h"

/* Further addresses and unrecognized parameters are ignored, so that state has a fixed size. */
#define SCTP_MAX_DESTINATIONS 4
#define SCTP_MAX_UNRECOGNIZED 8

/* Data is discarded as it arrives, so the window never closes and streams cost nothing. */
#define SCTP_RECEIVE_WINDOW (128 * 1024)
#define SCTP_INBOUND_STREAMS 1024

/** What one end announces. */
struct sctp_offer {
	uint32_t tag;
	uint32_t tsn;
	uint32_t window;
	uint16_t streams; /* that it may send on */
	uint8_t ecn;      /* whether it sent the ECN Support parameter */
	uint8_t address_count;
	struct ip_addr addresses[SCTP_MAX_DESTINATIONS - 1]; /* other than its source address */
};

struct sctp_init {
	struct sctp_offer offer;
	struct sctp_item cookie; /* its value is NULL where there is none */
	struct sctp_item unrecognized[SCTP_MAX_UNRECOGNIZED];
	unsigned int unrecognized_count;
};

/** Reads the packet's INIT or INIT ACK. Returns 0, or the cause with which to abort. */
uint16_t sctp_init_parse(struct sctp_init *init, const struct sctp_packet *packet);

/**
 * Adds our INIT or INIT ACK and returns its value. After adding more parameters, pass that to
 * sctp_build_enclose().
 */
uint8_t *sctp_init_build(struct sctp_builder *builder, enum sctp_chunk_type type, uint32_t tag,
			 uint32_t tsn);

/** Reports each unrecognized parameter inside an item of the given type, as far as they fit. */
void sctp_init_report(struct sctp_builder *builder, const struct sctp_init *init, uint16_t type);
