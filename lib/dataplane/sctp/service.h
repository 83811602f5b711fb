/* SPDX-License-Identifier: BSD-3-Clause */
/* Runs lib/sctp's responder on a worker. It checks listeners and policy, and builds the frames. */
#pragma once

#include "dataplane/services.h"
#include "sctp/responder.h"

/* The most associations on one worker. Their memory is allocated with the service. */
#define SCTP_ASSOCIATIONS 4096

/* clang-format off */
#define SCTP_SERVICE_DROPS(X) \
	X(SCTP_SERVICE_NOT_LISTENING, "not_listening", "for an address or port that we do not serve") \
	X(SCTP_SERVICE_BAD_PACKET,    "bad_packet",    "a bad IP or UDP checksum or length, or an impossible source") \
	X(SCTP_SERVICE_DENIED,        "denied",        "from a peer whose policy is not plain access allow") \
	X(SCTP_SERVICE_INIT_LIMITED,  "init_limited",  "INITs beyond the rate limit, or beyond their source's part of it") \
	X(SCTP_SERVICE_UNSENT,        "unsent",        "our packets, for want of an mbuf or of room in the transmit queue")
/* clang-format on */

enum sctp_service_drop {
	SCTP_SERVICE_DROPS(COUNTER_ID) SCTP_SERVICE_DROP_COUNT,
};

extern const struct counter sctp_service_drop_counters[];

struct sctp_service {
	struct service base;
	struct sctp_responder *responder;
	uint64_t drops[SCTP_SERVICE_DROP_COUNT];
	struct rations inits;
	uint32_t swept_generation; /* of the rules that associations are being checked against */
	uint32_t sweep_cursor;
	bool sweeping;
};

/**
 * Creates the service on the control lcore, which then hands it to the worker with services_add().
 * Returns NULL on failure.
 */
struct sctp_service *sctp_service_create(struct worker *worker, bool has_siblings);
