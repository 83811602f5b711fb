/* SPDX-License-Identifier: BSD-3-Clause */
/* lib/sctp's responder on a worker: ports, policy and frames. */
#pragma once

#include "dataplane/worker.h"
#include "sctp/responder.h"

#define SCTP_ASSOCIATIONS 4096

/* clang-format off */
#define SCTP_SERVICE_DROPS(X) \
	X(not_listening, "for an address or port that we do not serve") \
	X(bad_packet,    "a bad IP or UDP checksum or length, or an impossible source") \
	X(denied,        "from a peer whose policy is not plain access allow") \
	X(init_limited,  "INITs beyond the rate limit") \
	X(unsent,        "our packets, for want of an mbuf or of room in the transmit queue")
/* clang-format on */

struct sctp_service_drops {
#define X(name, meaning) uint64_t name;
	SCTP_SERVICE_DROPS(X)
#undef X
};

struct sctp_service {
	struct worker *worker;
	struct sctp_responder *responder;
	struct sctp_service_drops drops;
	int64_t init_bucket;
	uint32_t swept_generation; /* of the rules that associations are being checked against */
	uint32_t sweep_cursor;
	bool sweeping;
};

/** Called by the control lcore, which then hands the result to the worker. NULL without memory. */
struct sctp_service *sctp_service_create(struct worker *worker, bool has_siblings);

/** NULL is allowed. */
void sctp_service_destroy(struct sctp_service *service);

void sctp_service_receive(struct worker *worker, const struct queue *queue, struct rte_mbuf *mbuf,
			  const struct request *request);
void sctp_service_run(struct worker *worker);
