/* SPDX-License-Identifier: BSD-3-Clause */
/* The end that opens an association (RFC 9260 section 5.1). */
#pragma once

#include "sctp/assoc.h"
#include "sctp/cookie.h"

enum sctp_client_phase {
	SCTP_COOKIE_WAIT,
	SCTP_COOKIE_ECHOED,
	SCTP_CLIENT_OPENED,   /* the association has taken over, and may have closed since */
	SCTP_CLIENT_REFUSED,  /* the peer sent ABORT */
	SCTP_CLIENT_UNUSABLE, /* its INIT ACK was illegal, or its cookie too long */
};

/** To initialise it, set the owner, the path and the ports, and zero the rest. */
struct sctp_client {
	struct sctp_assoc assoc;
	struct sctp_owner owner;
	struct sctp_path path;
	uint16_t local_port;
	uint16_t remote_port;
	enum sctp_client_phase phase;
	uint32_t tag;
	uint32_t tsn;
	struct sctp_offer peer;
	struct sctp_secret secret;
	int64_t rto_ns;
	int64_t t1_ns;
	int64_t sent_ns; /* of the handshake packet; SCTP_NEVER once it has been repeated */
	struct sctp_builder handshake;
};

/**
 * Prepares the handshake. The first run sends the INIT, which is repeated until the caller gives
 * up.
 */
void sctp_client_init(struct sctp_client *client, const uint8_t seed[SCTP_SEED_LEN]);

/**
 * Handles and counts a packet. Returns SCTP_ACCEPTED or the reason for dropping it. A packet for
 * other ports gets no answer, because a raw socket also sees other programs' associations.
 */
enum sctp_counter sctp_client_input(struct sctp_client *client,
				    const struct sctp_datagram *datagram, int64_t now_ns);

/** Sends the handshake packet if it is due, or runs the association once that is open. */
void sctp_client_run(struct sctp_client *client, int64_t now_ns);

/** Returns when the next run is due, or SCTP_NEVER. */
int64_t sctp_client_deadline(const struct sctp_client *client);
