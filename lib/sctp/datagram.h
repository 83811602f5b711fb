/* SPDX-License-Identifier: BSD-3-Clause */
/* What passes between the SCTP engines and whoever does their I/O. */
#pragma once

#include "wire/addr.h"
#include "wire/tos.h"

#define SCTP_UDP_PORT 9899 /* RFC 6951 */
#define SCTP_ROUTE_LEN 96
#define SCTP_SEED_LEN 32
#define SCTP_NEVER INT64_MAX

/* The longest packet that we send. It fits IPv6's least MTU inside UDP, so no path is probed. */
#define SCTP_MAX_PACKET 1232

/** How a peer is reached. The newest one from each of its addresses is remembered. */
struct sctp_path {
	struct ip_addr local;
	struct ip_addr remote;
	uint16_t local_udp_port; /* both are 0 without encapsulation */
	uint16_t remote_udp_port;
	uint8_t dscp;       /* for packets that we send */
	uint8_t ecn_denied; /* policy: 1 << each codepoint that they must not carry */
	_Alignas(8) uint8_t route[SCTP_ROUTE_LEN]; /* the caller's own, such as link headers */
};

/** An SCTP packet, from its common header on. */
struct sctp_datagram {
	const struct sctp_path *path;
	const uint8_t *bytes;
	size_t length;
	uint8_t tos;
};

/** Sends a finished packet, which is valid during the call only. It must not call the engine. */
struct sctp_output {
	void (*send)(void *context, const struct sctp_datagram *datagram);
	void *context;
};
